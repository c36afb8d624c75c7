"""Dissolved gas. Below its bubble point, the oil-water model's oil swells and flows less freely."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simulators.cells import tables
from simulators.cells.grid import region_numbers
from simulators.deck.text import DeckText
from simulators.flow.cache import Arrays
from simulators.model import Floats, Units
from simulators.reservoir import Cells, Liquid, Reservoir

_TRACE = 1e-3  # of the hydrocarbons. So much free gas adds about 2% to their compressibility
_ROWS = np.array([0.1, 0.3, 0.5, 0.65, 0.8, 0.9, 0.96, 1.0])  # shares of the bubble point
# Gas runs ahead to the producers, so it drives less oil than in a tank. This share errs least on
# the seeded fields of `scripts/benchmark_guide_gas.py`.
_KEPT = 0.6  # of the swelling that a tank would show once its gas can move
_LEAST_LEFT = 0.25  # of a tank's oil, however far its pressure falls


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


def free_gas(cells: Cells, arrays: Arrays) -> tuple[Floats, Floats]:
    """The volumes of each cell's free gas, and of all its hydrocarbons."""
    pores = arrays["PORV"][arrays["PORV"] > 0].astype(float)
    hydrocarbons = pores * (1 - cells.water_saturation)
    return np.minimum(pores * arrays.get("SGAS", 0.0), hydrocarbons), hydrocarbons


def is_free(cells: Cells, arrays: Arrays) -> bool:
    free, hydrocarbons = free_gas(cells, arrays)
    return bool(free.sum() > _TRACE * hydrocarbons.sum())


def with_live_oil(
    reservoir: Reservoir, text: DeckText, units: Units, arrays: Arrays, oil: Floats, loose: Floats
) -> Reservoir:
    """`oil` and `loose` are volumes by cell. Loose gas came out of the oil, and counts as its."""
    cells, pvt = reservoir.cells, list(reservoir.pvt)
    for region, own in enumerate(pvt) if "RS" in arrays and text.find("PVTO") else ():
        within = cells.pvt_region == region
        if not oil[within] @ (arrays["RS"][within] + loose[within]) > 0:
            continue
        table, pressure = region_numbers(arrays, "PVTNUM")[within][0], cells.pressure[within]
        gas, saturated = read_gas(text, table), _saturated(text, table)
        stock = oil[within] / tables.volume_factor(own.oil, pressure)
        held = stock @ arrays["RS"][within] + np.sum(loose[within] / gas.factor_at(pressure))
        ratio = float(held / stock.sum())
        rock = int(np.bincount(cells.saturation_region[within], oil[within]).argmax())
        connate = float(reservoir.curves[rock].sw[0])
        dead = tables.read_pvt(text, units, table, min(ratio, saturated.ratio[-1])).oil
        live = live_oil(dead, saturated, gas, _gas_curves(text, rock, connate), 1 - connate)
        # That of its richest oil, were the ratios spread evenly. A stray cell does not count.
        richest = ratio + np.sqrt(
            3 * np.average((arrays["RS"][within] - ratio) ** 2, weights=stock)
        )
        bubble_point = float(tables.continued(richest, saturated.ratio, saturated.pressure))
        pvt[region] = replace(own, oil=live, dissolved_gas=ratio, bubble_point=bubble_point)
    return replace(reservoir, pvt=tuple(pvt))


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
