"""A plan in the Eclipse input format, for Flow or any simulator that reads it."""

from collections.abc import Iterable
from pathlib import Path
from textwrap import wrap

from reservoir_opt.case.case import Case
from reservoir_opt.errors import InputError
from reservoir_opt.files import replacing
from simulators.deck.block import Block
from simulators.deck.model import DeckError
from simulators.deck.template import PLAN_HEADING, Template
from simulators.deck.templates import template_of
from simulators.flow.process import STEADY_STEPS
from simulators.model import Floats

# An exported deck runs once, to check a plan, so accuracy matters more than time.
_REFINEMENT = 4


def write_schedule(case: Case, plan: Floats, path: Path, warnings: Iterable[str] = ()) -> None:
    """The controls and time steps of all periods, for a deck that already defines the wells."""
    try:
        template = template_of(case.model, _REFINEMENT)
    except DeckError as error:
        raise InputError(f"The schedule is written from the case's deck. {error}") from None
    heading = PLAN_HEADING.removeprefix("-- ")
    comments = [f"{heading} {case.name}, from {case.schedule.start}.", template.placement]
    comments += _notes(case, plan, template)
    comments += [line for warning in warnings for line in wrap(f"Warning: {warning}", 97)]
    _write(path, comments, template.periods(plan, opening=False))


def write_deck(case: Case, plan: Floats, path: Path) -> None:
    """A case that has no deck of its own, with this plan, as one file."""
    realization = case.realizations[0]
    template = template_of(realization.model, _REFINEMENT)
    which = f", realization {realization.name}" if len(case.realizations) > 1 else ""
    _write(path, [f"{case.name}{which}", *_notes(case, plan, template)], template.deck(plan))


def _notes(case: Case, plan: Floats, template: Template) -> list[str]:
    notes = [
        f"Rates are in {case.units.rate.replace('³', '3')}, pressures in {case.units.pressure}."
    ]
    if (plan == 0).all(axis=0).any():
        notes.append(f"A period has every well shut, so Flow 2022.10 needs {STEADY_STEPS[0]}")
    if count := sum(well.max_water_cut is not None for well in case.wells):
        notes.append(
            f"Actions keep wells shut past their water cut: ACTDIMS needs room for {count}."
        )
    names = zip(template.names, case.wells, strict=True)
    renamed = [f"  {name:8} is {well.name}" for name, well in names if name != well.name]
    if renamed:
        notes += ["A deck's well names have at most 8 plain characters, so:", *renamed]
    return notes


def _write(path: Path, comments: Iterable[str], blocks: Iterable[Block]) -> None:
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8") as file:
        # A line break in a name would end its comment.
        file.writelines(f"-- {' '.join(comment.splitlines())}\n" for comment in comments)
        file.writelines(block.text for block in blocks)
