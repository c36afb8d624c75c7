"""Each well's control, bounds and initial target: its type's, unless its own row says otherwise."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.schema import WellsSpec, WellTypeSpec
from reservoir_opt.case.wells_table import (
    control_in,
    kind_in,
    placed_well,
    read_wells_table,
    target_unit,
)
from reservoir_opt.errors import InputError
from reservoir_opt.readers.rows import Row
from reservoir_opt.readers.well_names import WellNames, find_wells
from simulators.maps import Grid
from simulators.model import METRIC, Units, Well, WellKind


@dataclass(frozen=True)
class ControlledWell:
    well: Well
    where: str  # the row or table to name in a message
    lower: float = math.nan
    upper: float = math.nan
    initial: float | None = None


def table_wells(
    files: CaseFiles, spec: WellsSpec, grid: Grid, units: Units
) -> list[ControlledWell]:
    """The wells of a case with its own grid."""
    for kind in ("injector", "producer"):
        if (_type_spec(spec, kind) or WellTypeSpec()).names:
            raise files.error(
                f"wells.{kind}s.names chooses among a deck's wells. Remove it; to hold a well "
                "at one target, give it equal bounds in the wells table."
            )
    default_radius = spec.radius or (0.1 if units is METRIC else 0.328)
    wells = []
    for row in read_wells_table(files.source(files.need(spec.file, "wells.file"), "wells.file")):
        well = placed_well(row, grid, units)
        diameter = row.number("diameter", units.length)
        radius = _first(row.number("radius", units.length), diameter and diameter / 2)
        skin = _first(row.number("skin"), spec.skin)
        well = replace(well, radius=default_radius if radius is None else radius, skin=skin or 0.0)
        if well.radius <= 0:
            raise row.error(f"{well.name} has the radius {well.radius:g}. Give one above 0.")
        if control_in(row) == "deck":
            raise row.error("the case has no deck. Write rate or bhp as the control.")
        wells.append(_controlled(well, _type_spec(spec, well.kind), row, row.where, units))
    return wells


def deck_wells(
    files: CaseFiles,
    spec: WellsSpec,
    wells: tuple[Well, ...],
    units: Units,
    uncontrollable: Mapping[str, str],
) -> list[ControlledWell]:
    """A deck's wells. Those that the case does not choose keep the deck's controls."""
    if spec.radius is not None or spec.skin is not None:
        raise files.error("the deck gives the wells' radius and skin. Remove them from [wells].")
    rows = _rows_by_well(files, spec, wells)
    chosen = _chosen(files, spec, wells, "injector") | _chosen(files, spec, wells, "producer")
    result = []
    for k, well in enumerate(wells):
        row = rows.get(k)
        where = row.where if row else f"{files.path}, [wells.{well.kind}s]"
        own = control_in(row) if row else None
        if well.name in uncontrollable:
            named = (_type_spec(spec, well.kind) or WellTypeSpec()).names or ()
            if own in ("rate", "bhp") or well.name in named:
                raise InputError(
                    f"{where}: {well.name} cannot be controlled, since {uncontrollable[well.name]}."
                    " Leave it on the deck's controls."
                )
            if k in chosen and own is None:
                files.warn(f"{well.name} keeps the deck's controls: {uncontrollable[well.name]}.")
                own = "deck"
        if own == "deck" or (own is None and k not in chosen):
            if row and own is None and any(map(row.text, ("lower", "upper", "initial"))):
                raise row.error(f"{well.name} keeps the deck's controls. Give it a control.")
            result.append(ControlledWell(well, where))
        else:
            result.append(_controlled(well, _type_spec(spec, well.kind), row, where, units))
    if all(entry.well.control == "deck" for entry in result):
        raise files.error("no well is controlled. Add [wells.injectors] or [wells.producers].")
    return result


def _type_spec(spec: WellsSpec, kind: str) -> WellTypeSpec | None:
    return spec.injectors if kind == "injector" else spec.producers


def _chosen(files: CaseFiles, spec: WellsSpec, wells: tuple[Well, ...], kind: WellKind) -> set[int]:
    table = _type_spec(spec, kind)
    if table is None:
        return set()
    of_kind = {k for k, well in enumerate(wells) if well.kind == kind}
    if not of_kind:
        raise files.error(f"the deck has no {kind}. Remove [wells.{kind}s].")
    chosen = set() if table.names else of_kind
    for pattern in table.names or ():
        found = of_kind.intersection(find_wells(wells, [pattern], f"{files.path}, wells.{kind}s"))
        if not found:
            raise files.error(f'wells.{kind}s.names: "{pattern}" is no {kind}. Remove it.')
        chosen |= found
    return chosen


def _rows_by_well(files: CaseFiles, spec: WellsSpec, wells: tuple[Well, ...]) -> dict[int, Row]:
    if spec.file is None:
        return {}
    names, rows = WellNames(wells), {}
    source = files.source(spec.file, "wells.file")
    for row in read_wells_table(source, for_deck=True):
        k = names.index(row.text("name"), row.where)
        if row.text("type") and kind_in(row) != wells[k].kind:
            raise row.error(f"the deck has {wells[k].name} as {wells[k].kind}. Correct the type.")
        if any(map(row.text, ("x", "y", "i", "j", "radius", "diameter", "skin"))):
            files.warn(f"{source}: positions, radii and skins come from the deck, not from here.")
        rows[k] = row
    return rows


def _controlled(
    well: Well, table: WellTypeSpec | None, row: Row | None, where: str, units: Units
) -> ControlledWell:
    table = table or WellTypeSpec()
    well = replace(well, control=(control_in(row) if row else None) or table.control)
    # The type's bounds are rates or pressures, so they do not pass to a well on the other control.
    shared = table if well.control == table.control else WellTypeSpec(bhp_limit=table.bhp_limit)
    unit, who = target_unit(well.control, units), f"{where}: {well.name}"
    lower, upper = _bounds(who, well, shared, row, unit)
    initial = _own(row, unit, "initial", f"initial_{well.control}")
    if initial is None and shared.initial is not None:
        has_own_bounds = (lower, upper) != shared.bounds
        initial = min(max(shared.initial, lower), upper) if has_own_bounds else shared.initial
    if initial is not None and not lower <= initial <= upper:
        raise InputError(
            f"{who} starts at {initial:g}, outside its bounds of {lower:g} to "
            f"{upper:g} {unit}. Change the initial target or the bounds."
        )
    entry = ControlledWell(well, where, lower, upper, initial)
    return _with_bhp_limit(entry, shared, row, units)


def _bounds(
    who: str, well: Well, shared: WellTypeSpec, row: Row | None, unit: str
) -> tuple[float, float]:
    control = well.control
    shared_lower, shared_upper = shared.bounds or (0.0 if control == "rate" else None, None)
    lower = _first(_own(row, unit, "lower", f"min_{control}"), shared_lower)
    upper = _first(_own(row, unit, "upper", f"max_{control}"), shared_upper)
    if lower is None or upper is None:
        raise InputError(
            f"{who} has no bounds for its {control}. Set bounds under "
            f"[wells.{well.kind}s], or lower and upper in the wells table."
        )
    if lower > upper:
        raise InputError(
            f"{who} has the lower bound {lower:g} above the upper {upper:g}. Swap them."
        )
    if lower < 0:
        raise InputError(f"{who} has the lower bound {lower:g}. Give bounds without a sign.")
    if control == "bhp" and lower == 0 < upper:
        raise InputError(
            f"{who} is on bhp control with a lower bound of 0, and a target of 0 shuts a well. "
            "Give the lowest pressure at which it may run."
        )
    return lower, upper


def _with_bhp_limit(
    entry: ControlledWell, shared: WellTypeSpec, row: Row | None, units: Units
) -> ControlledWell:
    """The limit binds a well on rate control. On BHP control its bounds must do that."""
    well, who = entry.well, f"{entry.where}: {entry.well.name}"
    injects = well.kind == "injector"
    own = _own(row, units.pressure, "bhp_limit", "max_bhp" if injects else "min_bhp")
    limit = _first(own, shared.bhp_limit)
    if well.control == "rate":
        if limit is not None and limit <= 0:
            raise InputError(f"{who} has the BHP limit {limit:g}. Give one above 0.")
        return replace(entry, well=replace(well, bhp_limit=limit))
    if any(_own(row, units.rate, key) for key in ("min_rate", "max_rate")):
        raise InputError(
            f"{who} is on bhp control, which cannot keep a limit on its rate. "
            "Put it on rate control, or empty the cell."
        )
    if limit and entry.upper and (entry.upper > limit if injects else entry.lower < limit):
        raise InputError(f"{who} has BHP bounds beyond its bhp_limit of {limit:g}. Change one.")
    return entry


def _own(row: Row | None, unit: str, *keys: str) -> float | None:
    return _first(*(row.number(key, unit) for key in keys)) if row else None


def _first(*values: float | None) -> float | None:
    return next((value for value in values if value is not None), None)
