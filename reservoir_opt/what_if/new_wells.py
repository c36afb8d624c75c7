"""Wells that a scenario adds: an infill well, or the injector that a producer becomes."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from statistics import mode

import numpy as np
from numpy.typing import NDArray

from reservoir_opt.case.case import Case
from reservoir_opt.case.wells.locate import Misplaced, locate, locate_in_view
from reservoir_opt.errors import InputError
from reservoir_opt.limits.targets import Cap
from reservoir_opt.what_if.scenarios import Convert, Drill, NewWell
from reservoir_opt.what_if.variant import Variant
from reservoir_opt.wording import some
from simulators.model import Control, Floats, Model, PlanView, Well, WellKind
from simulators.reservoir import Setting


def view_of(case: Case) -> PlanView:
    if (view := case.model.geometry) is None:
        raise InputError(
            "cannot place a new well, since the deck's grid was not read. `check` says why."
        )
    return view


def reservoir_columns(case: Case) -> NDArray[np.bool_]:
    """`[j, i]`: those that are reservoir in every realization."""
    first = ~np.isnan(view_of(case).permeability)
    columns = [first, *map(_columns_of, case.models[1:])]
    if any(other.shape != first.shape for other in columns):
        raise InputError("cannot place a new well, since the realizations' grids differ.")
    return np.logical_and.reduce(columns)


def _columns_of(model: Model) -> NDArray[np.bool_]:
    """Of an ensemble of decks only the first has a map."""
    if view := model.geometry:
        return ~np.isnan(view.permeability)
    reservoir = model.reservoir()
    assert reservoir is not None
    columns = np.zeros(reservoir.shape[1:], dtype=bool)
    columns[reservoir.cells.j, reservoir.cells.i] = True
    return columns


def converted(variant: Variant, base: Variant, change: Convert, k: int) -> Variant:
    """The producer is shut, and an injector starts with its connections."""
    old = base.case.wells[k]
    periods = variant.periods(change)
    day = float(base.case.schedule.period_edges[periods.start])
    if _kind_on(base.case.model, k, day) != "producer":
        raise InputError(f"{old.name} is an injector already. Name a producer to convert.")
    new = replace(old, name=f"{old.name} inj", kind="injector", max_water_cut=None)
    variant = variant.with_targets([k], periods, 0.0)
    variant = _added(variant, base, new, change, lambda model, well: model.converted(k, day, well))
    return replace(variant, case=_in_the_sets_of(k, variant.case))


def _kind_on(model: Model, well: int, day: float) -> WellKind:
    """As that day begins: a scenario may forestall a conversion that the deck makes on it."""
    reservoir = model.reservoir() if len(model.kinds(well)) > 1 else None
    so_far = [s.kind for s in reservoir.bores[well].settings if s.day < day] if reservoir else []
    return so_far[-1] if so_far else model.wells[well].kind


def _in_the_sets_of(producer: int, case: Case) -> Case:
    """The case's last well is that producer as an injector, so it stays in the same sets."""
    new, well = len(case.wells) - 1, case.wells[-1]
    caps = tuple(
        _covering(cap, new, well) if producer in cap.others and new not in cap.wells else cap
        for cap in case.caps
    )
    on_results = tuple(
        replace(limit, wells=(*limit.wells, new))
        if limit.wells and producer in limit.wells
        else limit
        for limit in case.result_limits
    )
    max_change = case.max_change
    if max_change is not None and well.control == case.wells[producer].control:
        max_change = np.append(max_change[:new], max_change[[producer, new]].min())
    return replace(case, caps=caps, result_limits=on_results, max_change=max_change)


def drilled(variant: Variant, base: Variant, change: Drill) -> Variant:
    i, j, x, y = located(base.case, change)
    taken = {well.name for well in variant.case.wells}
    name = change.name or next(f"NEW-{n}" for n in itertools.count(1) if f"NEW-{n}" not in taken)
    alike = [well for well in base.case.wells if well.kind == change.type] or base.case.wells
    radius, skin = mode((well.radius, well.skin) for well in alike)
    well = Well(name, change.type, i, j, x, y, "rate", radius=radius, skin=skin)
    layers = range(change.layers[0] - 1, change.layers[1]) if change.layers else None
    if beside := [other.name for other in variant.case.wells if (other.i, other.j) == (i, j)]:
        note = f"{name} is in the same cell as {some(beside)}."
        variant = replace(variant, notes=(*variant.notes, note))
    return _added(variant, base, well, change, lambda model, new: model.drilled(new, layers))


def located(case: Case, drill: Drill) -> tuple[int, int, float, float]:
    """The new well's cell, from 0, and its map position."""
    frame, given = case.model.frame, (drill.x, drill.y, drill.i, drill.j)
    try:
        if frame:
            i, j, x, y = locate(frame, case.units.length, *given)
        else:
            i, j, x, y = locate_in_view(view_of(case), *given)
    except Misplaced as fault:
        raise InputError(f"the new well {fault}") from None
    if not reservoir_columns(case)[j, i]:
        raise InputError(f"cell ({i + 1}, {j + 1}) is not reservoir. Move the new well.")
    return i, j, x, y


def _added(
    variant: Variant,
    base: Variant,
    well: Well,
    change: NewWell,
    put_in: Callable[[Model, Well], Model],
) -> Variant:
    case, periods = variant.case, variant.periods(change)
    if any(other.name == well.name for other in case.wells):
        raise InputError(f'the field has a well "{well.name}" already. Choose another name.')
    well, peers = _controlled_like_peers(base.case, well, change)
    target, note = (change.target, "") if change.target else _usual(base, well, peers, change)
    try:
        grown = case.with_models(put_in(model, well) for model in case.models)
    except ValueError as error:
        raise InputError(str(error)) from None
    lower, upper, targets = np.zeros((3, variant.plan.shape[1]))
    targets[periods] = target
    if (base.case.upper[peers] > 0).any():
        usual = _usual_bounds(base.case, peers)[:, periods]
        lower[periods], upper[periods] = np.minimum(target, usual[0]), np.maximum(target, usual[1])
    else:
        lower[periods], upper[periods] = (target if well.control == "bhp" else 0.0), target
    least_rate = case.least_rate
    if least_rate is not None:
        least_rate = np.append(least_rate, mode(least_rate[peers].tolist() or [0.0]))
    max_change = case.max_change
    if max_change is not None:
        # The field's own limit is the loosest: named sets only tighten it.
        max_change = np.append(max_change, max(max_change[peers], default=np.inf))
    return Variant(
        replace(
            grown,
            lower=np.vstack([case.lower, lower]),
            upper=np.vstack([case.upper, upper]),
            initial_plan=np.vstack([case.initial_plan, targets]),
            caps=tuple(_joined(cap, case, well) for cap in case.caps),
            max_change=max_change,
            least_rate=least_rate,
            added_wells=case.added_wells + 1,
        ),
        np.vstack([variant.plan, targets]),
        np.vstack([variant.pinned, targets == 0]),
        (*variant.outlays, (float(case.schedule.period_edges[periods.start]), change.cost)),
        (*variant.notes, *filter(None, [note])),
    )


def _controlled_like_peers(case: Case, well: Well, change: NewWell) -> tuple[Well, list[int]]:
    """The well with its control and limit, and the field's wells of that type and control."""
    alike = {k: other for k, other in enumerate(case.wells) if other.kind == well.kind}
    planned = [other.control for other in alike.values() if other.control != "deck"]
    own = _deck_settings(case, well, change)
    usual: Control = mode(planned or [_control_of(setting) for setting in own] or ["rate"])
    control = change.control or usual
    peers = [k for k, other in alike.items() if other.control == control]
    if control == "bhp" and change.bhp_limit:
        raise InputError(
            'the new well is on BHP control. Remove bhp_limit, or add control = "rate".'
        )
    limit = change.bhp_limit or mode([alike[k].bhp_limit for k in peers] or [None])
    if limit is None and control == "rate":
        limit = mode([setting.bhp_limit for setting in own if setting.bhp_limit] or [None])
    water_cut = mode([other.max_water_cut for other in alike.values()] or [None])
    return replace(well, control=control, bhp_limit=limit, max_water_cut=water_cut), peers


def _usual_bounds(case: Case, peers: list[int]) -> Floats:
    """`[lower or upper, period]`: the median of the peers that can flow then, or else ever."""
    bounds, live = np.array([case.lower[peers], case.upper[peers]]), case.upper[peers] > 0
    by_period = (
        bounds[:, now, period] if now.any() else bounds[:, live]
        for period, now in enumerate(live.T)
    )
    return np.column_stack([np.median(own, axis=1) for own in by_period])


def _deck_settings(case: Case, well: Well, change: NewWell) -> list[Setting]:
    """What the deck gives the wells of this type, on the new well's first day."""
    reservoir = case.model.reservoir() if case.model.deck_path else None
    if reservoir is None:
        return []
    day = case.schedule.period_edges[change.from_period - 1]
    so_far = ([s for s in bore.settings if s.day <= day] for bore in reservoir.bores)
    latest = (settings[-1] for settings in so_far if settings)
    return [setting for setting in latest if (setting.kind, setting.status) == (well.kind, "open")]


def _control_of(setting: Setting) -> Control:
    return "rate" if math.isfinite(_rate_of(setting)) else "bhp"


def _rate_of(setting: Setting) -> float:
    return min(setting.oil_rate, setting.water_rate, setting.liquid_rate, setting.reservoir_rate)


def _usual(base: Variant, well: Well, peers: list[int], change: NewWell) -> tuple[float, str]:
    """The median target of its peers, and a note that says so."""
    targets, source = base.plan[peers, base.periods(change)], "plan"
    if not peers:
        own = [s for s in _deck_settings(base.case, well, change) if _control_of(s) == well.control]
        targets = np.array(
            [s.bhp_limit or 0 if well.control == "bhp" else _rate_of(s) for s in own]
        )
        source = "deck"
    if not targets.any():
        raise InputError(
            f"the plan runs no {well.kind} on {well.control} control to take a target from. "
            "Give the new well its target."
        )
    target, unit = float(np.median(targets[targets > 0])), base.case.units.of_target(well.control)
    note = f"The new {well.kind} has the target {target:,.5g} {unit}, the {source}'s median."
    return target, note


def _joined(cap: Cap, case: Case, well: Well) -> Cap:
    """A cap on all wells of a type covers a new one too. A named set does not grow."""
    if set(cap.wells) != {k for k, other in enumerate(case.wells) if other.kind == well.kind}:
        return cap
    return _covering(cap, len(case.wells), well)


def _covering(cap: Cap, place: int, well: Well) -> Cap:
    if well.control != "rate":
        raise InputError(f"the cap on {cap.name} needs the new well on rate control. Change it.")
    return replace(cap, wells=(*cap.wells, place))
