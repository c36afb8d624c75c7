"""Free gas as the oil-water model feels it: a cap pushes oil aside as it expands."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from simulators.cells import tables
from simulators.cells.gas import Gas, free_gas, read_gas, with_live_oil
from simulators.cells.grid import region_numbers
from simulators.deck.built import BuiltDeck, Tank, recompleted
from simulators.deck.text import DeckText
from simulators.flow.cache import Arrays
from simulators.model import Floats, Ints, Units
from simulators.reservoir import Completion, Liquid, Reservoir, cells_of, label_connected

_CAP = 0.75  # of a cell's hydrocarbons: with more gas than this, it belongs to a gas cap
_LEAST_OIL = 0.02  # of the reservoir's hydrocarbons, by volume
_CAP_ROWS = np.array([0.3, 0.45, 0.6, 0.75, 0.9, 1.1, 1.4, 2.0])  # of the cap's pressure
# On the seeded fields of `scripts/benchmark_guide_gas.py`, 0 errs a little less still, but then not
# even a cap far from the wells could expand.
_SWEEP = 0.1  # of the oil above the highest producer: what a cap displaces until it breaks through
_CAP_ROOM = 3.0  # a tank's volume over its gas's, which can then grow almost fourfold


def with_gas(built: BuiltDeck, text: DeckText, units: Units, arrays: Arrays) -> BuiltDeck:
    """Free gas joins its compartment's cap. Where there is none, it came out of the oil."""
    cells = built.reservoir.cells
    free, hydrocarbons = free_gas(cells, arrays)
    is_cap = (free > _CAP * hydrocarbons) & (arrays.get("SGAS", 0.0) > 1e-3)
    oil = (hydrocarbons - free) * ~is_cap
    labels = built.reservoir.compartments()
    has_cap = np.isin(labels, labels[is_cap])
    pores = cells.pore_volume * np.where(has_cap, _oil_share(free, hydrocarbons), 1.0)
    reservoir = replace(built.reservoir, cells=replace(cells, pore_volume=pores))
    if free.any() and oil.sum() <= _LEAST_OIL * hydrocarbons.sum():
        unlike = "the reservoir holds gas and next to no oil"
        return replace(built, reservoir=reservoir, unlike=unlike)
    loose = free * (oil > 0) * ~has_cap
    built = replace(built, reservoir=with_live_oil(reservoir, text, units, arrays, oil, loose))
    if not is_cap.any():
        return built
    gathered = np.bincount(labels, free) / np.maximum(np.bincount(labels, free * is_cap), 1e-30)
    return _with_tanks(built, text, arrays, free * is_cap * gathered[labels])


def _oil_share(free: Floats, hydrocarbons: Floats) -> Floats:
    """A cell of a gas cap keeps a little, so that it still joins its neighbours."""
    return np.clip(1 - free / np.maximum(hydrocarbons, 1e-30), 1e-3, 1.0)


def _with_tanks(built: BuiltDeck, text: DeckText, arrays: Arrays, gas: Floats) -> BuiltDeck:
    """Each cap's cells give way to a tank along its contact with the oil."""
    old, is_cap = built.reservoir, gas > 0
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
        table = region_numbers(arrays, "PVTNUM")[below[own][0]]
        oil = pushed_oil(pvt.oil, read_gas(text, table), pressure, most)
        links = below[own], faces.transmissibility[crosses][own], _CAP_ROOM * volume[own]
        tanks.append(Tank(*links, replace(pvt, oil=oil, rock_compressibility=0.0)))
    reservoir = _injecting_at_contacts(old, is_cap, cap, above, below)
    return replace(built, reservoir=reservoir, cap_cells=np.flatnonzero(is_cap), caps=tuple(tanks))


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
