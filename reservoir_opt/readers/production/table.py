"""From a production table to `Observations`."""

from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np

from reservoir_opt.errors import InputError
from reservoir_opt.readers.production.amounts import VOLUME_UNITS
from reservoir_opt.readers.production.columns import Heads
from reservoir_opt.readers.production.gaps import complete
from reservoir_opt.readers.production.keys import HistoryKeys, Question
from reservoir_opt.readers.production.observations import Observations, by_month, spread
from reservoir_opt.readers.production.records import Records
from reservoir_opt.readers.production.spans import date_of
from reservoir_opt.readers.production.vocabulary import FLOWS, PRESSURES, UNKNOWN, tags_of
from reservoir_opt.readers.production.volumes import Conversion, Volumes
from reservoir_opt.readers.sheets import sheet_item
from reservoir_opt.readers.size_limits import (
    MAX_HISTORY_CELLS,
    MAX_HISTORY_ROWS,
    MAX_WELL_MONTHS,
    check_size,
)
from reservoir_opt.readers.source import Source
from reservoir_opt.readers.tables import read_cells
from reservoir_opt.readers.well_names import loosely
from reservoir_opt.wording import some
from simulators.model import Floats, Units


def read_production(
    source: Source, units: Units, keys: HistoryKeys | None = None, wells: Iterable[str] = ()
) -> Observations:
    """The names of the case's `wells` help to find their column, or their columns."""
    keys = keys or HistoryKeys()
    if keys.unit and (UNKNOWN in tags_of(keys.unit) or not tags_of(keys.unit) & VOLUME_UNITS):
        raise InputError(
            f'{source}: there is no unit "{keys.unit}". Use one such as "m3" or "1000 bbl/day".'
        )
    tables = production_tables(source, keys, wells)
    _require_apart(source, tables)
    read = {head.meaning for table in tables for head in table.heads}
    found = []
    for table in tables:
        if not (entries := [own for own in table.entries(units) if len(own.rows)]):
            raise table.error("no column says which fluid its numbers are. Add that to its header.")
        found.append(volumes := Conversion(table, entries, units).volumes)
        try:
            complete(volumes, lambda text: source.warn(f"{source}: {text}"))
        except ValueError as error:
            raise InputError(f"{source}: {error}") from None
        table.leave_the_rest(read | set(volumes.series))
        if table.table.sheet:
            source.read_as(sheet_item(table.table.sheet), "a table")
    given = {key for volumes in found for key in volumes.series}
    if "oil" not in given:
        raise tables[0].error(
            f"no column is the oil (it has: {some((h.text for h in tables[0].heads), 30)}). "
            'Name it in [history], as in `columns` = { oil = "…" }.'
        )
    if "water" not in given:
        source.warn(f"{source} has no column of produced water, so the wells are taken to be dry.")
    return _observations(source, found)


def production_tables(source: Source, keys: HistoryKeys, wells: Iterable[str]) -> list[Records]:
    """Those of the file's sheets that have dates and volumes. There is at least one."""
    heads = Heads(keys.columns, wells)
    remedy = "For other headers, name them under `columns` in [history]."
    try:
        cells = read_cells(source, heads.sought(), MAX_HISTORY_ROWS, MAX_HISTORY_CELLS)
    except InputError as error:
        raise InputError(f"{error} {remedy}" if "has no column" in str(error) else error) from None
    tables = [Records(source, own, heads, keys) for own in cells]
    for key, header in heads.named.items():
        if not any(head.named for table in tables for head in table.having(key)):
            seen = some((head.text for head in tables[0].heads), 30)
            raise tables[0].error(f'`columns` has {key} = "{header}", but the header has: {seen}.')
    if not any(table.lines for table in tables):
        raise InputError(f"{source} has no rows below its header. Add them.")
    if not (fitting := [t for t in tables if t.lines and t.having(*FLOWS, *PRESSURES, "value")]):
        seen = some((head.text for head in tables[0].heads), 30)
        raise tables[0].error(f"no column has the wells, or none their oil ({seen}). {remedy}")
    return fitting


def _require_apart(source: Source, tables: Sequence[Records]) -> None:
    """Sheets may share out the wells or the quantities, but not say the same twice."""
    held = [{(h.meaning, h.well) for h in t.having(*FLOWS, "value")} for t in tables]
    wells = [set(table.wells or ()) for table in tables] if len(tables) > 1 else []
    for a, b in combinations(range(len(tables)), 2):
        if {own for own, _ in held[a]} & {own for own, _ in held[b]} and (
            held[a] & held[b] or bool(wells[a]) != bool(wells[b])
        ):
            sheets = tables[a].table.sheet, tables[b].table.sheet
            raise Question(
                f'{source}: the sheets "{sheets[0]}" and "{sheets[1]}" both hold production. '
                "Name one as `sheet` in [history], or save it alone.",
                "sheet",
                sheets,
            )


def _observations(source: Source, tables: Sequence[Volumes]) -> Observations:
    names: dict[str, str] = {}
    for name in (name for table in tables for name in table.names):
        names.setdefault(loosely(name), name)
    places = {name: k for k, name in enumerate(names)}
    flowing = [table for table in tables if set(table.series) & set(FLOWS)]
    days = np.unique(np.concatenate([[own.starts, own.ends] for own in flowing], axis=1))
    firsts = [
        own.starts[own.series[key] != 0] for own in flowing for key in set(own.series) & set(FLOWS)
    ]
    if not (flowed := np.concatenate(firsts)).size:
        raise InputError(f"{source} has no volume above 0. Check its columns, or remove [history].")
    edges = by_month(days[days >= flowed.min()])
    check_size(source, len(names) * len(edges), MAX_WELL_MONTHS, "wells × months")
    shape = len(names), len(edges) - 1
    series = {key: np.zeros(shape) for key in FLOWS[:3]}
    series |= {key: np.full(shape, np.nan) for key in ("on_stream", *PRESSURES)}
    covered = np.zeros(shape[1], dtype=bool)
    for table in tables:
        for own in table.by_well():
            well = places[loosely(table.names[table.well[own.start]])]
            starts, ends = table.starts[own], table.ends[own]
            if (overlap := starts[1:] < ends[:-1]).any():
                raise InputError(
                    f"{source}: two rows of {list(names.values())[well]} both cover "
                    f"{date_of(starts[1:][overlap][0])}. Remove one, or correct its dates."
                )
            time = spread(starts, ends, (ends - starts).astype(float), edges)
            covered |= time > 0
            for key, values in ((key, values[own]) for key, values in table.series.items()):
                known = spread(starts, ends, (ends - starts) * ~np.isnan(values) * 1.0, edges)
                amounts = np.nan_to_num(values) * (1 if key in FLOWS else ends - starts)
                total = spread(starts, ends, amounts, edges)
                if key in FLOWS:
                    series[key][well] += np.where((time > 0) & (known == 0), np.nan, total)
                else:
                    over = np.diff(edges) - time + known if key == "on_stream" else known
                    series[key][well] = np.fmax(series[key][well], _mean(total, over, known))
    if not covered.all():
        source.warn(
            f"{source} has no row at all from {date_of(edges[covered.argmin()])}, so every well is "
            "taken to be shut then. If the records are lost, add rows with NULL."
        )
    static = series["reservoir_pressure"]
    return Observations(
        wells=tuple(names.values()),
        start=date_of(edges[0]),
        edges=(edges - edges[0]).astype(float),
        oil=series["oil"],
        water_produced=series["water"],
        water_injected=series["injection"],
        on_stream=series["on_stream"],
        bhp=series["bhp"],
        reservoir_pressure=None if np.isnan(static).all() else static,
    )


def _mean(total: Floats, time: Floats, known: Floats) -> Floats:
    return total / np.where(known > 0, time, np.nan)
