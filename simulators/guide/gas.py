"""Gas as the oil-water model feels it: expansion, and oil that flows less freely."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulators.cells import tables
from simulators.cells.grid import ActiveCells
from simulators.deck.text import DeckText
from simulators.flow.cache import Arrays
from simulators.guide.draft import Draft, Tank, recompleted
from simulators.guide.model import NoGuide
from simulators.model import Floats, Ints, Units
from simulators.reservoir import Completion, Liquid, Reservoir, cells_of, label_connected

_CAP = 0.75  # of a cell's hydrocarbons: with more gas than this, it belongs to a gas cap
_LEAST_OIL = 0.02  # of the reservoir's hydrocarbons, by volume
_ROWS = np.array([0.1, 0.3, 0.5, 0.65, 0.8, 0.9, 0.96, 1.0])  # shares of the bubble point
_CAP_ROWS = np.array([0.3, 0.45, 0.6, 0.75, 0.9, 1.1, 1.4, 2.0])  # of the cap's pressure
# Gas runs ahead to the producers, so it drives less oil than in a tank. These two shares come from
# the seeded fields of `scripts/benchmark_guide_gas.py`, where the first errs least. For the second
# 0 errs a little less still, but then not even a cap far from the wells could expand.
_KEPT = 0.6  # of the swelling that a tank would show once its gas can move
_SWEEP = 0.1  # of the oil above the highest producer: what a cap displaces until it breaks through
_LEAST_LEFT = 0.25  # of a tank's oil, however far its pressure falls
_CAP_ROOM = 3.0  # a tank's volume over its gas's, which can then grow almost fourfold


class Gas(NamedTuple):
    """By rising pressure."""

    pressure: Floats
    volume_factor: Floats
    viscosity: Floats

    def factor_at(self, pressure: Floats | float) -> Floats:
        """Beyond the table it is an ideal gas."""
        within = np.clip(pressure, self.pressure[0], self.pressure[-1])
        return within / pressure / np.interp(within, self.pressure, 1 / self.volume_factor)


class Saturated(NamedTuple):
    """Oil at its bubble points."""

    ratio: Floats
    pressure: Floats
    volume_factor: Floats
    viscosity: Floats


class GasCurves(NamedTuple):
    """Beside connate water."""

    sg: Floats
    krg: Floats
    kro: Floats


def with_gas(draft: Draft, text: DeckText, units: Units, arrays: Arrays) -> tuple[Draft, float]:
    """Also gives the gas that comes with each volume of oil."""
    old = draft.reservoir
    cells = old.cells
    pores = arrays["PORV"][ActiveCells(arrays).places].astype(float)
    hydrocarbons = pores * (1 - cells.water_saturation)
    free = np.minimum(pores * arrays.get("SGAS", 0.0), hydrocarbons)
    is_cap = (free > _CAP * hydrocarbons) & (free > 1e-3 * pores)
    oil = (hydrocarbons - free) * ~is_cap
    if oil.sum() <= _LEAST_OIL * hydrocarbons.sum():
        raise NoGuide("the reservoir holds gas and next to no oil")

    # Free gas joins its compartment's cap. Where there is none, it came out of the oil around it.
    labels = old.compartments()
    has_cap = np.isin(labels, labels[is_cap])
    pvt, ratios = list(old.pvt), np.zeros(len(old.pvt))
    for region in range(len(pvt)) if "RS" in arrays and text.find("PVTO") else ():
        own = oil * (cells.pvt_region == region)
        if own.any():
            stock = own / tables.volume_factor(pvt[region].oil, cells.pressure)
            gas = read_gas(text, region)
            loose = np.sum(free * (own > 0) * ~has_cap / gas.factor_at(cells.pressure))
            ratios[region] = (stock @ arrays["RS"] + loose) / stock.sum()
            rock = int(np.bincount(cells.saturation_region, own).argmax())
            curves = _gas_curves(text, rock, float(old.curves[rock].sw[0]))
            saturated = _saturated(text, region)
            ratio = min(ratios[region], saturated.ratio[-1])
            dead = tables.read_pvt(text, units, region, ratio).oil
            live = live_oil(dead, saturated, gas, curves, 1 - float(old.curves[rock].sw[0]))
            pvt[region] = replace(pvt[region], oil=live)
    cells = replace(cells, pore_volume=np.where(has_cap, cells.pore_volume, pores))
    draft = replace(draft, reservoir=replace(old, cells=cells, pvt=tuple(pvt)))
    if is_cap.any():
        gathered = np.bincount(labels, free) / np.maximum(np.bincount(labels, free * is_cap), 1e-30)
        draft = _with_caps(draft, text, free * is_cap * gathered[labels])
    return draft, float(np.average(ratios[cells.pvt_region], weights=oil))


def live_oil(dead: Liquid, oil: Saturated, gas: Gas, curves: GasCurves, room: float) -> Liquid:
    """`dead` goes on below its bubble point as in a tank under solution-gas drive.

    Its volume factor there counts a part of the gas in the pores, and its viscosity the relative
    permeability that the oil loses to that gas. `room` is the share of the pores without water.
    """
    bubble = dead.pressure[0]
    pressure = np.linspace(1, _ROWS[0], 451) * bubble
    rs, bo, viscosity = (
        np.interp(pressure, oil.pressure, column)
        for column in (oil.ratio, oil.volume_factor, oil.viscosity)
    )
    bg, gas_viscosity = gas.factor_at(pressure), np.interp(pressure, gas.pressure, gas.viscosity)
    stock, kro = np.full(len(rs), room / bo[0]), np.full(len(rs), curves.kro[0])
    held = stock[0] * rs[0]
    for n in range(1, len(rs)):
        sg = room - stock[n - 1] * bo[n - 1]
        kro[n] = max(np.interp(sg, curves.sg, curves.kro), 0.01 * kro[0])
        along = np.interp(sg, curves.sg, curves.krg) / kro[n] * viscosity[n] / gas_viscosity[n]
        excess = stock[n - 1] * bo[n] + (held - stock[n - 1] * rs[n]) * bg[n] - room
        produced = np.clip(excess / (bo[n] * (1 + along)), 0, 0.1 * stock[n - 1])
        stock[n] = stock[n - 1] - produced
        held -= produced * (rs[n] + along * bo[n] / bg[n])
    swollen = room / np.maximum(stock, _LEAST_LEFT * stock[0])
    critical = curves.sg[curves.krg == 0].max(initial=0.0)
    trapped = np.interp(critical, np.maximum.accumulate(room - stock * bo), swollen)
    factor = np.minimum(swollen, trapped + _KEPT * (swollen - trapped))
    rows = _ROWS[:-1] * bubble
    below = [
        np.interp(rows, pressure[::-1], column[::-1])
        for column in (factor, viscosity * bo / factor * kro[0] / kro)
    ]
    columns = zip((rows, *below), (dead.pressure, dead.volume_factor, dead.viscosity), strict=True)
    return Liquid(dead.density, *map(np.concatenate, columns))  # type: ignore[arg-type]


def read_gas(text: DeckText, region: int) -> Gas:
    """Wet gas is taken as saturated."""
    block = tables.need(text, "PVDG", "PVTG")
    if block.keyword == "PVDG":
        return Gas(*_of_region(tables.read_tables(block, 3), region))
    pressure, branches = tables.read_branches(block, region)
    return Gas(pressure, *np.array([branch[1:, 0] for branch in branches]).T)


def _saturated(text: DeckText, region: int) -> Saturated:
    ratios, branches = tables.read_branches(tables.need(text, "PVTO"), region)
    return Saturated(ratios, *np.array([branch[:, 0] for branch in branches]).T)


def _of_region(every: list[Floats], region: int) -> Floats:
    return every[min(region, len(every) - 1)]


def _gas_curves(text: DeckText, region: int, connate: float) -> GasCurves:
    block = tables.need(text, "SGOF", "SLGOF", "SGFN", "SGOFLET")
    if block.keyword == "SGOFLET":
        return GasCurves(*tables.read_let(block, region, connate)[:3])
    table = _of_region(tables.read_tables(block, 3 if block.keyword == "SGFN" else 4), region)
    if block.keyword == "SGOF":
        return GasCurves(*table[:3])
    if block.keyword == "SLGOF":
        return GasCurves(1 - table[0, ::-1], table[1, ::-1], table[2, ::-1])
    so, _, kro = _of_region(tables.read_tables(tables.need(text, "SOF3"), 3), region)
    sg = np.union1d(table[0], np.maximum(1 - connate - so, 0))
    return GasCurves(sg, np.interp(sg, *table[:2]), np.interp(1 - connate - sg, so, kro))


def _with_caps(draft: Draft, text: DeckText, gas: Floats) -> Draft:
    """Each cap's cells give way to a tank along its contact with the oil."""
    old, is_cap = draft.reservoir, gas > 0
    cells, faces = old.cells, old.connections
    inside = is_cap[faces.first] & is_cap[faces.second]
    cap = label_connected(len(gas), faces.first[inside], faces.second[inside])
    crosses = is_cap[faces.first] != is_cap[faces.second]
    pairs = np.array([faces.first[crosses], faces.second[crosses]])
    above, below = np.where(is_cap[pairs[0]], pairs, pairs[::-1])
    weight = (cells.pore_volume * (1.001 - cells.water_saturation))[below]
    volume = (
        np.bincount(cap, gas)[cap[above]] * weight / np.bincount(cap[above], weight)[cap[above]]
    )
    most = _SWEEP * _oil_above_producers(old, is_cap) / gas.sum()
    tanks = []
    for region in np.unique(cells.pvt_region[below]).tolist():
        own, pvt = cells.pvt_region[below] == region, old.pvt[region]
        pressure = float(np.average(cells.pressure[below[own]], weights=volume[own]))
        oil = pushed_oil(pvt.oil, read_gas(text, region), pressure, most)
        links = below[own], faces.transmissibility[crosses][own], _CAP_ROOM * volume[own]
        tanks.append(Tank(*links, replace(pvt, oil=oil, rock_compressibility=0.0)))
    reservoir = _injecting_at_contacts(old, is_cap, cap, above, below)
    return replace(draft, reservoir=reservoir, tanks=(*draft.tanks, *tanks)).without(is_cap)


def _oil_above_producers(reservoir: Reservoir, is_cap: NDArray[np.bool_]) -> float:
    """The volume that caps can take up before they reach a producer of their compartment."""
    cells, labels = reservoir.cells, reservoir.compartments()
    highest = np.full(labels.max() + 1, np.inf)
    for bore in reservoir.bores:
        if any(setting.kind == "producer" for setting in bore.settings):
            own = cells_of(bore)
            np.minimum.at(highest, labels[own], cells.depth[own])
    above = ~is_cap & np.isin(labels, labels[is_cap]) & (cells.depth < highest[labels])
    return float(cells.pore_volume[above] @ (1 - cells.water_saturation[above]))


def pushed_oil(oil: Liquid, gas: Gas, pressure: float, most: float) -> Liquid:
    """A tank of this gives up as much oil as the cap's growth would push aside.

    `most` is the share by which the cap can grow. Beyond it, it is vented and hardly grows.
    """
    rows = _CAP_ROWS * pressure
    growth = gas.factor_at(rows) / gas.factor_at(pressure) - 1
    growth = np.minimum(growth, most + 0.01 * growth)
    first = 1 / tables.volume_factor(oil, np.array([pressure]))
    shrinkage = np.maximum(
        first - growth / tables.volume_factor(oil, rows) / _CAP_ROOM, 0.1 * first
    )
    viscosity = np.interp(pressure, oil.pressure, oil.viscosity)
    return Liquid(oil.density, rows, 1 / shrinkage, np.full(len(rows), viscosity))


def _injecting_at_contacts(
    reservoir: Reservoir, is_cap: NDArray[np.bool_], cap: np.ndarray, above: Ints, below: Ints
) -> Reservoir:
    """What goes into a cap enters at the nearest cell beneath it."""
    cells = reservoir.cells
    place = np.array([cells.i, cells.j, cells.k])

    def nearest(cell: int) -> int:
        contacts = below[cap[above] == cap[cell]]
        if not (is_cap[cell] and len(contacts)):
            return cell
        return int(contacts[np.square(place[:, contacts] - place[:, [cell]]).sum(axis=0).argmin()])

    def moved(own: Completion) -> Completion:
        return replace(own, cell=np.array([nearest(cell) for cell in own.cell.tolist()], np.intp))

    bores = [
        recompleted([bore], moved)[0] if all(s.kind == "injector" for s in bore.settings) else bore
        for bore in reservoir.bores
    ]
    return replace(reservoir, bores=tuple(bores))
