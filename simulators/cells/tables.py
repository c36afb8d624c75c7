"""The fluid and rock tables of a deck's PROPS section.

They are read from the text, since the INIT file lacks ROCK and lays PVCDO out in a way of its own.
"""

from dataclasses import replace

import numpy as np

from simulators.cells import let_curves
from simulators.deck.block import Block, Record, item, to_float
from simulators.deck.model import DeckError
from simulators.deck.text import DeckText
from simulators.model import FIELD, METRIC, Floats, Units
from simulators.reservoir import Curves, Liquid, Pvt

# What Flow takes for a defaulted item is one quantity in any units: these turn its metric values.
_BAR = {METRIC: 1.0, FIELD: 14.503774}
_KG_PER_M3 = {METRIC: 1.0, FIELD: 0.062427961}
_GAS_PER_OIL = {METRIC: 1.0, FIELD: 1000 * FIELD.volume_per_cubic_length}  # Mscf/stb as a ratio
_WATER, _AIR = 1000.0, 1.22  # kg/m³, to which GRAVITY refers
_TOLCRIT = 1e-6
GRAVITY = {METRIC: 9.80665e-5, FIELD: 1 / 144}  # pressure per density and depth


def read_curves(text: DeckText) -> tuple[Curves, ...]:
    """One for each saturation region. A phase is still where its kr is at most TOLCRIT."""
    block = _find(text, "TOLCRIT")
    least = _row(block, 0, (_TOLCRIT,))[0] if block else _TOLCRIT
    return tuple(
        replace(own, krw=own.krw * (own.krw > least), kro=own.kro * (own.kro > least))
        for own in _tabulated_curves(text)
    )


def _tabulated_curves(text: DeckText) -> tuple[Curves, ...]:
    if swof := _find(text, "SWOF"):
        return tuple(Curves(*columns) for columns in read_tables(swof, 4))
    if let := _find(text, "SWOFLET"):
        return tuple(Curves(*read_let(let, region)) for region in range(len(let.records)))
    water, oil = need(text, "SWOF", "SWFN"), need(text, "SOF2", "SOF3")
    oil_tables = read_tables(oil, 2 if oil.keyword == "SOF2" else 3)
    return tuple(_joined(w, o) for w, o in zip(read_tables(water, 3), oil_tables, strict=False))


def read_let(block: Block, region: int, connate: float = 0.0) -> Floats:
    return let_curves.tabulated(_row(block, region, let_curves.DEFAULTS), connate)


def read_pvt(text: DeckText, units: Units, region: int, solution_gas: float, rock: int = 0) -> Pvt:
    """Live oil becomes the dead oil that holds `solution_gas` at any pressure."""
    oil, water, gas = _densities(text, units, region)
    pressure, compressibility = read_rock(text, units, rock)
    block = need(text, "PVCDO", "PVDO", "PVTO")
    if block.keyword == "PVCDO":
        dead = _slightly_compressible(oil, _row(block, region, (np.nan, 1.0, 0.0, np.nan, 0.0)))
    elif block.keyword == "PVDO":
        dead = Liquid(oil, *read_tables(block, 3)[region])
    else:
        density = oil + gas * solution_gas * _GAS_PER_OIL[units]
        dead = Liquid(density, *_undersaturated(block, region, solution_gas))
    block = need(text, "PVTW", "PVTWSALT")
    if block.keyword == "PVTW":
        pvtw = _row(block, region, (np.nan, 1.0, 4e-5 / bar(units), 0.5, 0.0))
    else:  # each region's reference pressure, and then its table, of which the freshest row counts
        reference, rows = block.records[2 * region : 2 * region + 2]
        pvtw = [to_float(item(reference, 1), block), *_table(block, rows, 5)[1:, 0].tolist()]
    pvt = Pvt(dead, _slightly_compressible(water, pvtw), pressure, compressibility)
    return replace(pvt, dissolved_gas=solution_gas) if text.has_gas else pvt


def read_rock(text: DeckText, units: Units, region: int) -> list[float]:
    """Its reference pressure and compressibility."""
    block = _find(text, "ROCK")
    return _row(block, region, (1.0132 * bar(units), 0.0)) if block else [0.0, 0.0]


def bar(units: Units) -> float:
    return _BAR[units]


def volume_factor(liquid: Liquid, pressure: Floats) -> Floats:
    if len(liquid.pressure) > 1:
        return 1 / np.interp(pressure, liquid.pressure, 1 / liquid.volume_factor)
    return liquid.volume_factor * np.exp(liquid.compressibility * (liquid.pressure - pressure))


def need(text: DeckText, *keywords: str) -> Block:
    if block := _find(text, *keywords):
        return block
    raise DeckError(f"{text.sources[0]} has no {' or '.join(keywords)}.")


def _find(text: DeckText, *keywords: str) -> Block | None:
    """The first of these that the deck has. If it gives that twice, the last counts."""
    last = {block.keyword: block for block in text.blocks}
    return next((last[keyword] for keyword in keywords if keyword in last), None)


def _densities(text: DeckText, units: Units, region: int) -> list[float]:
    """Of oil, water and gas at the surface."""
    block, unit = need(text, "DENSITY", "GRAVITY"), _KG_PER_M3[units]
    if block.keyword == "DENSITY":
        return _row(block, region, (600.0 * unit, 999.014 * unit, unit))
    api, water, gas = _row(block, region, (45.5, 1.0, 0.7773))
    return [141.5 / (api + 131.5) * _WATER * unit, water * _WATER * unit, gas * _AIR * unit]


def _slightly_compressible(density: float, row: list[float]) -> Liquid:
    pressure, volume_factor, compressibility, viscosity, viscosibility = row
    p, b, mu = np.array([[pressure], [volume_factor], [viscosity]])
    return Liquid(density, p, b, mu, compressibility, viscosibility)


def _row(block: Block, region: int, defaults: tuple[float, ...]) -> list[float]:
    """A region whose record is empty takes the one before it."""
    given = [record for record in block.records[: region + 1] if any(record)]
    record = given[-1] if given else ()
    values = (item(record, number + 1) for number in range(len(defaults)))
    return [to_float(v, block) if v else d for v, d in zip(values, defaults, strict=True)]


def read_tables(block: Block, width: int) -> list[Floats]:
    """`[column, row]` for each region. An empty one repeats the one before it."""
    tables: list[Floats] = []
    for record in block.records:
        tables.append(_table(block, record, width) if record or not tables else tables[-1])
    return tables


def _table(block: Block, record: Record, width: int) -> Floats:
    """A defaulted value lies on the line between its neighbours."""
    if not record or len(record) % width:
        raise block.error(f"{block.keyword} needs {width} values in each row.")
    values = [np.nan if value is None else to_float(value, block) for value in record]
    columns = np.reshape(values, (-1, width)).T.copy()
    for column in columns[1:]:
        given = ~np.isnan(column)
        column[:] = np.interp(columns[0], columns[0][given], column[given]) if given.any() else 0.0
    return columns


def _joined(water: Floats, oil: Floats) -> Curves:
    """SWFN and SOF2 on the rows of both."""
    oil_sw, kro = 1 - oil[0, ::-1], oil[1, ::-1]
    sw = np.union1d(water[0].round(12), oil_sw.round(12))
    krw, capillary = (np.interp(sw, water[0], column) for column in water[1:])
    return Curves(sw, krw, np.interp(sw, oil_sw, kro), capillary)


def read_branches(block: Block, region: int) -> tuple[Floats, list[Floats]]:
    """Of PVTO or PVTG: each record's first value, and the `[column, row]` that follow it."""
    regions: list[list[Record]] = [[]]
    for record in block.records:
        if record:
            regions[-1].append(record)
        else:
            regions.append([])
    records = [records for records in regions[: region + 1] if records][-1]
    firsts = np.array([to_float(record[0], block) for record in records])
    return firsts, [_table(block, record[1:], 3) for record in records]


def _undersaturated(block: Block, region: int, solution_gas: float) -> Floats:
    """Pressure, volume factor and viscosity, from the bubble point up.

    Between two branches, 1/B and 1/(B·μ) are blended at equal heights above their bubble points.
    """
    ratios, branches = read_branches(block, region)
    lower = int(np.clip(np.searchsorted(ratios, solution_gas) - 1, 0, max(len(ratios) - 2, 0)))
    upper = min(lower + 1, len(ratios) - 1)
    share = (solution_gas - ratios[lower]) / (ratios[upper] - ratios[lower] or np.inf)
    sides = [_extended(branches, side) for side in (lower, upper)]
    rises = np.unique(np.concatenate([side[0] - side[0, 0] for side in sides]).round(6))
    blend = np.zeros((3, len(rises)))
    for (pressure, factor, viscosity), weight in zip(sides, (1 - share, share), strict=True):
        columns = pressure, 1 / factor, 1 / (factor * viscosity)
        blend += [weight * continued(pressure[0] + rises, pressure, own) for own in columns]
    return np.array([blend[0], 1 / blend[1], blend[1] / blend[2]])


def _extended(branches: list[Floats], number: int) -> Floats:
    """A branch that ends at its bubble point goes on like the next one that does not."""
    own = branches[number]
    shape = next((b for b in (*branches[number:], *branches[::-1]) if b.shape[1] > 1), own)
    return np.vstack([shape[0] - shape[0, 0] + own[0, 0], shape[1:] / shape[1:, :1] * own[1:, :1]])


def continued(at: Floats, rows: Floats, values: Floats) -> Floats:
    """Linear between rows, and beyond the last."""
    slope = (values[-1] - values[-2]) / (rows[-1] - rows[-2]) if len(rows) > 1 else 0.0
    return np.interp(at, rows, values) + slope * np.maximum(at - rows[-1], 0)
