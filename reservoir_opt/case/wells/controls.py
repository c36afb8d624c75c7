"""A case's wells, from its table or from its deck, and which of them the case controls."""

from collections.abc import Mapping
from dataclasses import replace

from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.schema import WellsSpec, WellTypeSpec
from reservoir_opt.case.wells.bounds import is_shut
from reservoir_opt.case.wells.columns import BY_STAGE, control_in, kind_in
from reservoir_opt.case.wells.listing import ListedWell, listed_wells
from reservoir_opt.case.wells.locate import Misplaced
from reservoir_opt.case.wells.operation import ControlledWell, Operation
from reservoir_opt.case.wells.position import position_in, refuse_degrees
from reservoir_opt.case.wells.status import status_in
from reservoir_opt.errors import InputError
from reservoir_opt.readers.rows import Row
from reservoir_opt.readers.well_names import WellNames, find_wells
from reservoir_opt.wording import some
from simulators.maps import Grid
from simulators.model import METRIC, Schedule, Units, Well, WellKind

_KINDS: tuple[WellKind, ...] = ("injector", "producer")


def table_wells(
    files: CaseFiles, spec: WellsSpec, grid: Grid, units: Units, schedule: Schedule
) -> list[ControlledWell]:
    """The wells of a case with its own grid."""
    source = files.source(files.need(spec.file, "wells.file"), "wells.file")
    listed = listed_wells(source, schedule, needs_types=not any(_names(spec, k) for k in _KINDS))
    rows = [entry.row for entry in listed]
    if max(grid.dx, grid.dy) >= 1:  # not a laboratory model
        refuse_degrees(rows, units.length)
    operation = Operation(files, spec, units, schedule)
    wells, unused = [], []
    for entry, kind in zip(listed, _kinds(files, spec, rows), strict=True):
        row, name = entry.row, entry.row.text("name")
        # Exports list dry holes and old wells too, which need neither a type nor a cell.
        idle = status_in(row, "type") == "shut" or all(map(is_shut, entry.stages))
        try:
            i, j, x, y = position_in(row, grid.frame, units.length)
        except Misplaced as fault:
            if not idle:
                raise row.error(f"{name} {fault}") from None
            kind = None
        if idle and (kind is None or not grid.active[j, i]):
            unused.append(name)
            continue
        if kind is None:
            raise _type_error(row)
        if control_in(row) == "deck":
            raise row.error("the case has no deck. Write rate or bhp as the control.")
        well = _with_bore(Well(name, kind, i, j, x, y, "deck"), row, spec, units)
        wells.append(operation.controlled(well, entry, row.where))
    if not wells:
        raise InputError(f"{source} has no well that can flow. Check the types and statuses.")
    if unused:
        files.warn(
            f"{source}: these wells do not flow, have no type or no reservoir cell, and are left "
            f"out: {some(unused)}."
        )
    operation.warn()
    return wells


def _kinds(files: CaseFiles, spec: WellsSpec, rows: list[Row]) -> list[WellKind | None]:
    """From the table or, where that has no types, from the `names` of each type."""
    kinds = [kind_in(row) for row in rows]
    patterns = {kind: names for kind in _KINDS if (names := _names(spec, kind))}
    if patterns and rows[0].has_column("type"):
        raise files.error(
            f"wells.{min(patterns)}s.names chooses among a deck's wells, or gives types to a table "
            "without them. Remove it; to hold a well at one target, give it equal bounds in the "
            "wells table."
        )
    if not patterns:
        if not rows[0].has_column("type") and not any(kinds):
            raise InputError(
                f"{rows[0].layout.place.rpartition(', ')[0]}: the header has no column type."
                " A symbol's number does not tell it. Add one with injector or producer, or list "
                'the injectors in the case file, as in names = ["I*"] under [wells.injectors].'
            )
        return kinds
    wells = [Well(row.text("name"), "producer", 0, 0, 0.0, 0.0, "deck") for row in rows]
    rest = next((kind for kind in _KINDS if kind not in patterns), None)
    named: dict[int, WellKind] = {}
    for kind, names in patterns.items():
        for k in find_wells(wells, names, f"{files.path}, wells.{kind}s"):
            if named.setdefault(k, kind) != kind:
                raise files.error(f"{wells[k].name} is in the names of both types. Keep it in one.")
    return [named.get(k) or kind or rest for k, kind in enumerate(kinds)]


def _type_error(row: Row) -> InputError:
    return row.error(
        f'{row.text("name")} has the type "{row.text("type") or row.text("symbol")}". '
        "Write injector or producer, or remove the row. A plan injects only water."
    )


def _with_bore(well: Well, row: Row, spec: WellsSpec, units: Units) -> Well:
    radius, diameter = (row.number(key, units.length) for key in ("radius", "diameter"))
    if radius is None:
        default = spec.radius or (0.1 if units is METRIC else 0.328)
        radius = default if diameter is None else diameter / 2
    if radius <= 0:
        raise row.error(f"{well.name} has the radius {radius:g}. Give one above 0.")
    skin = row.number("skin")
    return replace(well, radius=radius, skin=(spec.skin or 0.0) if skin is None else skin)


def deck_wells(
    files: CaseFiles,
    spec: WellsSpec,
    wells: tuple[Well, ...],
    units: Units,
    uncontrollable: Mapping[str, str],
    schedule: Schedule,
) -> list[ControlledWell]:
    """A deck's wells. Those that the case does not choose keep the deck's controls."""
    if spec.radius is not None or spec.skin is not None:
        raise files.error("the deck gives the wells' radius and skin. Remove them from [wells].")
    listed = _listed_by_well(files, spec, wells, schedule)
    for k, listing in listed.items():
        if _deck_kind(listing.row) not in (None, wells[k].kind):
            raise listing.row.error(
                f"the deck has {wells[k].name} as {wells[k].kind}. Correct the type."
            )
    chosen = _chosen(files, spec, wells, "injector") | _chosen(files, spec, wells, "producer")
    if spec.producers and spec.producers.model_fields_set == {"max_water_cut"}:
        # Such a table only adds a limit. It takes over the producers whose rows have bounds.
        chosen = {k for k in chosen if wells[k].kind == "injector" or _has_bounds(listed.get(k))}
    operation = Operation(files, spec, units, schedule)
    result = []
    for k, well in enumerate(wells):
        entry = listed.get(k)
        where = entry.row.where if entry else f"{files.path}, [wells.{well.kind}s]"
        own = control_in(entry.row) if entry else None
        if well.name in uncontrollable:
            if own in ("rate", "bhp") or well.name in _names(spec, well.kind):
                raise InputError(
                    f"{where}: {well.name} cannot be controlled, since {uncontrollable[well.name]}."
                    " Leave it on the deck's controls."
                )
            if k in chosen and own is None:
                files.warn(f"{well.name} keeps the deck's controls: {uncontrollable[well.name]}.")
                own = "deck"
        if own == "deck" or (own is None and k not in chosen):
            if entry and own is None and any(map(entry.row.text, ("lower", "upper", "initial"))):
                raise entry.row.error(f"{well.name} keeps the deck's controls. Give it a control.")
            result.append(operation.on_deck(well, entry, where))
        else:
            result.append(operation.controlled(well, entry, where))
    if all(entry.well.control == "deck" for entry in result):
        raise files.error("no well is controlled. Add [wells.injectors] or [wells.producers].")
    operation.warn()
    return result


def _has_bounds(entry: ListedWell | None) -> bool:
    rows = [stage.row for stage in entry.stages] if entry else []
    return any(row.is_nonzero(key) for row in rows for key in BY_STAGE if key != "status")


def given_kinds(
    files: CaseFiles, spec: WellsSpec, wells: tuple[Well, ...], schedule: Schedule
) -> dict[str, WellKind]:
    """The types that the wells table gives to a deck's wells."""
    listed = _listed_by_well(files, spec, wells, schedule)
    return {wells[k].name: kind for k, entry in listed.items() if (kind := _deck_kind(entry.row))}


def _deck_kind(row: Row) -> WellKind | None:
    if not row.text("type"):
        return None
    if (kind := kind_in(row)) is None:
        raise _type_error(row)
    return kind


def _names(spec: WellsSpec, kind: WellKind) -> tuple[str, ...]:
    return (spec.of_kind(kind) or WellTypeSpec()).names or ()


def _chosen(files: CaseFiles, spec: WellsSpec, wells: tuple[Well, ...], kind: WellKind) -> set[int]:
    table = spec.of_kind(kind)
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


def _listed_by_well(
    files: CaseFiles, spec: WellsSpec, wells: tuple[Well, ...], schedule: Schedule
) -> dict[int, ListedWell]:
    if spec.file is None:
        return {}
    names, found = WellNames(wells), {}
    for entry in listed_wells(files.source(spec.file, "wells.file"), schedule, for_deck=True):
        row = entry.row
        if names.get(row.text("name")) is None and all(map(is_shut, entry.stages)):
            continue  # an old well that the deck rightly lacks
        k = names.index(row.text("name"), row.where)
        if k in found:
            raise row.error(f"{wells[k].name} is listed twice, in two spellings. Keep one.")
        found[k] = entry
    return found
