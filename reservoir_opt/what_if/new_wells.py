"""Wells that a scenario adds: an infill well, or the injector that a producer becomes."""

import itertools
from dataclasses import replace
from statistics import mode

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.case.grid.positions import Misplaced, locate
from reservoir_opt.case.wells_table import target_unit
from reservoir_opt.errors import InputError
from reservoir_opt.limits import Cap
from reservoir_opt.what_if.scenarios import Convert, Drill, NewWell
from reservoir_opt.what_if.variant import Variant
from reservoir_opt.wording import some
from simulators.maps import Grid, MapModel, well_index
from simulators.model import Control, Well


def grids_of(case: Case, action: str) -> list[Grid]:
    """Each realization's grid. `action` is what a user's own deck cannot do for lack of one."""
    grids = [r.model.grid for r in case.realizations if isinstance(r.model, MapModel)]
    if not grids:
        raise InputError(
            f"cannot {action} in your own deck, which alone defines its wells and their "
            "completions. Make the change in a copy of the deck, and `simulate` both."
        )
    return grids


def converted(variant: Variant, base: Variant, change: Convert, k: int) -> Variant:
    """The producer is shut, and an injector starts in its cell."""
    grids_of(base.case, "convert a well")
    old = base.case.wells[k]
    if old.kind != "producer":
        raise InputError(f"{old.name} is an injector already. Name a producer to convert.")
    variant = variant.with_targets([k], variant.periods(change), 0.0)
    return _added(variant, base, replace(old, name=f"{old.name} inj", kind="injector"), change)


def drilled(variant: Variant, base: Variant, change: Drill) -> Variant:
    i, j, x, y = located(base.case, change)
    taken = {well.name for well in variant.case.wells}
    name = change.name or next(f"NEW-{n}" for n in itertools.count(1) if f"NEW-{n}" not in taken)
    alike = [well for well in base.case.wells if well.kind == change.type] or base.case.wells
    radius, skin = mode((well.radius, well.skin) for well in alike)
    well = Well(name, change.type, i, j, x, y, "rate", radius=radius, skin=skin)
    try:
        for grid in grids_of(base.case, "drill a well"):
            well_index(grid, well)
    except ValueError:
        raise InputError(
            "the field's usual radius and skin do not fit this cell. Move it."
        ) from None
    if beside := [other.name for other in variant.case.wells if (other.i, other.j) == (i, j)]:
        note = f"{name} is in the same cell as {some(beside)}."
        variant = replace(variant, notes=(*variant.notes, note))
    return _added(variant, base, well, change)


def located(case: Case, drill: Drill) -> tuple[int, int, float, float]:
    """The new well's cell, from 0, and its map position."""
    grids = grids_of(case, "drill a well")
    try:
        i, j, x, y = locate(grids[0].frame, case.units.length, drill.x, drill.y, drill.i, drill.j)
    except Misplaced as fault:
        raise InputError(f"the new well {fault}") from None
    if not all(grid.active[j, i] for grid in grids):
        raise InputError(f"cell ({i + 1}, {j + 1}) is not reservoir. Move the new well.")
    return i, j, x, y


def _added(variant: Variant, base: Variant, well: Well, change: NewWell) -> Variant:
    case, periods = variant.case, variant.periods(change)
    if any(other.name == well.name for other in case.wells):
        raise InputError(f'the field has a well "{well.name}" already. Choose another name.')
    well, peers = _controlled_like_peers(base.case, well, change)
    target = change.target or _usual_target(base, well, peers, periods)
    lower, upper, targets = np.zeros((3, variant.plan.shape[1]))
    targets[periods] = target
    if peers:
        lower[periods] = min(target, np.median(base.case.lower[peers]))
        upper[periods] = max(target, np.median(base.case.upper[peers]))
    else:
        lower[periods], upper[periods] = (target if well.control == "bhp" else 0.0), target
    max_change = case.max_change
    if max_change is not None:
        # The field's own limit is the loosest: named sets only tighten it.
        max_change = np.append(max_change, max(max_change[peers], default=np.inf))
    return Variant(
        replace(
            variant.with_wells((*case.wells, well)).case,
            lower=np.vstack([case.lower, lower]),
            upper=np.vstack([case.upper, upper]),
            initial_plan=np.vstack([case.initial_plan, targets]),
            caps=tuple(_joined(cap, case, well) for cap in case.caps),
            max_change=max_change,
            added_wells=case.added_wells + 1,
        ),
        np.vstack([variant.plan, targets]),
        np.vstack([variant.pinned, targets == 0]),
        (*variant.outlays, (float(case.schedule.period_edges[periods.start]), change.cost)),
        (*variant.notes, *(() if change.target else [_usual_note(case, well, target)])),
    )


def _controlled_like_peers(case: Case, well: Well, change: NewWell) -> tuple[Well, list[int]]:
    """The well with its control and limit, and the field's wells of that type and control."""
    alike = {k: other for k, other in enumerate(case.wells) if other.kind == well.kind}
    usual: Control = mode(other.control for other in alike.values()) if alike else "rate"
    control = change.control or usual
    peers = [k for k, other in alike.items() if other.control == control]
    if control == "bhp" and change.bhp_limit:
        raise InputError(
            'the new well is on BHP control. Remove bhp_limit, or add control = "rate".'
        )
    limit = change.bhp_limit or mode([alike[k].bhp_limit for k in peers] or [None])
    return replace(well, control=control, bhp_limit=limit), peers


def _usual_target(base: Variant, well: Well, peers: list[int], periods: slice) -> float:
    targets = base.plan[peers, periods]
    if not targets.any():
        raise InputError(
            f"the plan runs no {well.kind} on {well.control} control to take a target from. "
            "Give the new well its target."
        )
    return float(np.median(targets[targets > 0]))


def _usual_note(case: Case, well: Well, target: float) -> str:
    unit = target_unit(well.control, case.units)
    return f"The new {well.kind} has the target {target:,.5g} {unit}, the plan's median."


def _joined(cap: Cap, case: Case, well: Well) -> Cap:
    """A cap on all wells of a type covers a new one too. A named set does not grow."""
    if set(cap.wells) != {k for k, other in enumerate(case.wells) if other.kind == well.kind}:
        return cap
    if well.control != "rate":
        raise InputError(f"the cap on {cap.name} needs the new well on rate control. Change it.")
    return replace(cap, wells=(*cap.wells, len(case.wells)))
