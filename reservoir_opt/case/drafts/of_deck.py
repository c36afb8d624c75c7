"""A first case for a user's deck."""

import re
from collections.abc import Mapping
from datetime import timedelta
from itertools import islice
from pathlib import Path, PurePosixPath

from reservoir_opt.case.case import PLANS_TO_GAIN
from reservoir_opt.case.drafts.deck_controls import DraftedWell, propose
from reservoir_opt.case.drafts.draft import USUAL_DAYS, CaseDraft, toml
from reservoir_opt.errors import InputError
from reservoir_opt.readers.keyword_files import as_input_errors
from reservoir_opt.wording import some
from simulators.deck.reading import DeckReading, read_deck
from simulators.deck.schedule import history_end
from simulators.deck.template import SAME_DAY
from simulators.deck.text import MissingFile

_BUDGET = 10  # Flow runs. The guide does the searching
_DEEPEST_SEARCH = 4  # folders below the deck's, for a missing include
_MOST_OFFERED = 100  # realizations


@as_input_errors()
def draft_of_deck(deck: Path, path: Path) -> CaseDraft:
    reading, versions = _read(deck.resolve())
    model, draft = reading.deck, CaseDraft(path, deck.stem)
    draft.give("units", model.units.name, f"the deck's: {model.units.pressure}, {model.units.rate}")
    draft.table("simulator")
    draft.give("deck", draft.relative(deck))
    if model.controls_include:
        question = "the deck includes this missing file, so the plan takes its place"
        draft.guess("controls_include", model.controls_include, question)
    if versions:
        _realizations(draft, versions)
    _wells(draft, reading, propose(reading))
    draft.table("schedule")
    if model.controls_include:
        draft.note(f"The plan begins on {model.schedule.start}, where the deck includes that file.")
    else:
        where = "the history ends" if reading.first_day else "the deck starts"
        draft.give("start", model.schedule.start, f"the plan begins where {where}")
    basis = "to the deck's last date" if _days_left(reading) else ""
    draft.periods(sum(model.schedule.periods), basis)
    draft.economics(model.units, reading.text.has_gas)
    draft.optimizer(_BUDGET)
    return draft


def _read(deck: Path) -> tuple[DeckReading, dict[str, list[Path]]]:
    """A missing include is the plan's place if in SCHEDULE, and else sought in folders below."""
    controls: str | None = None
    versions: dict[str, list[Path]] = {}
    days, start = float(USUAL_DAYS), None
    while True:
        files = {name: found[0] for name, found in versions.items()}
        try:
            reading = read_deck(
                deck, periods=(days,), start=start, controls_include=controls, files=files
            )
        except MissingFile as missing:
            if missing.section == "SCHEDULE" and controls is None:
                controls = missing.name
            elif missing.name not in versions and (found := _namesakes(deck.parent, missing.name)):
                versions[missing.name] = found
            else:
                raise
        else:
            if not controls and history_end(reading.events) > reading.first_day + SAME_DAY:
                start = reading.deck.schedule.start + timedelta(days=1)  # a plan begins on a date
            elif _days_left(reading) in (0, days):
                return reading, versions
            else:
                days = _days_left(reading)


def _days_left(reading: DeckReading) -> float:
    days = reading.events[-1].day - reading.first_day
    return days if days >= 1 else 0


def _namesakes(folder: Path, name: str) -> list[Path]:
    wanted = re.sub(r"([*?\[])", r"[\1]", PurePosixPath(name.strip().replace("\\", "/")).name)
    for depth in range(_DEEPEST_SEARCH + 1) if wanted else ():
        if found := [file for file in folder.glob("*/" * depth + wanted) if file.is_file()]:
            return sorted(
                found, key=lambda file: re.sub(r"\d+", lambda n: n[0].zfill(9), str(file))
            )
    return []


def _realizations(draft: CaseDraft, versions: Mapping[str, list[Path]]) -> None:
    """The first is switched on, and the others are offered."""
    paired = len(set(map(len, versions.values()))) == 1  # else no order tells what goes with what
    first, *others = islice(zip(*versions.values(), strict=False), _MOST_OFFERED if paired else 1)

    def files(paths: tuple[Path, ...]) -> dict[str, str]:
        return dict(zip(versions, map(draft.relative, paths), strict=True))

    draft.table("[realizations]")
    draft.guess("files", files(first), "found in place of what the deck includes")
    if others:
        draft.note(
            f"To add these, raise the budget to at least {PLANS_TO_GAIN} for each realization:"
        )
    for paths in others:
        draft.offer("[[realizations]]", f"files = {toml(files(paths))}")


def _wells(draft: CaseDraft, reading: DeckReading, proposals: Mapping[str, DraftedWell]) -> None:
    """Under each type's heading if its wells are alike, and else in a table of their own."""
    wells = reading.deck.wells
    ours = [well for well in wells if proposals[well.name].control != "deck"]
    if not ours:
        reasons = some(f"{name} ({proposal.basis})" for name, proposal in proposals.items())
        raise InputError(f"{reading.deck.path} has no well that a plan can control: {reasons}.")
    kinds = dict.fromkeys(well.kind for well in ours)
    alike = len({(well.kind, proposals[well.name]) for well in ours}) == len(kinds)
    # `names` would take some names for patterns.
    tabled = not alike or any(re.search(r"[*?\[]", well.name) for well in ours)
    if tabled or len(ours) < len(wells):
        draft.table("wells")
    kept = {name: p.basis for name, p in proposals.items() if p.control == "deck"}
    _note(draft, "Left to the deck ({}), and counted in the NPV", kept)
    if any(reason.startswith("on ") for reason in kept.values()):
        draft.note(
            'To plan such a well by its liquid or water, give it control = "rate" and bounds.'
        )
    if tabled:
        _wells_table(draft, proposals)
        return
    for kind in kinds:
        names = [well.name for well in ours if well.kind == kind]
        draft.table(f"wells.{kind}s")
        if len(names) < sum(well.kind == kind for well in wells):
            draft.give("names", names)
        proposal, units = proposals[names[0]], reading.deck.units
        unit = units.rate if proposal.control == "rate" else units.pressure
        draft.give("control", proposal.control)
        draft.guess("bounds", proposal.bounds, f"{unit}, {proposal.basis}")
        if proposal.initial is not None:
            draft.give("initial", proposal.initial, "from the deck's first target in the periods")
        if proposal.bhp_limit is not None:
            basis = proposal.limit_basis or "the deck's"
            sure = not proposal.limit_basis
            draft.guess("bhp_limit", proposal.bhp_limit, f"{units.pressure}, {basis}", sure)


def _wells_table(draft: CaseDraft, proposals: Mapping[str, DraftedWell]) -> None:
    draft.wells_table = [("name", "control", "lower", "upper", "initial", "bhp_limit")]
    for name, p in proposals.items():
        values = (*(p.bounds or (None, None)), p.initial, p.bhp_limit)
        draft.wells_table.append((name, p.control, *(v and toml(v) for v in values)))
    _note(draft, "Bounds, {}", {n: p.basis for n, p in proposals.items() if p.bounds})
    _note(draft, "BHP limit, {}", {name: p.limit_basis for name, p in proposals.items()})
    draft.guess("file", draft.wells_path.name, "each well's bounds and BHP limit are in there")


def _note(draft: CaseDraft, sentence: str, reasons: Mapping[str, str]) -> None:
    """One line for each reason, with the wells that have it."""
    for reason in filter(None, dict.fromkeys(reasons.values())):
        names = [name for name in reasons if reasons[name] == reason]
        draft.note(f"{sentence.format(reason)}: {some(names, 12)}.")
