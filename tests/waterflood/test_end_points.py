"""Cells with end points of their own, against tables that were stretched beforehand."""

from dataclasses import replace

import numpy as np
import pytest
from waterflood.layers import curves
from waterflood.test_adjoint import both_ways, error, layered_pattern, money

from simulators.reservoir import Curves, EndPoints
from simulators.waterflood import Waterflood
from simulators.waterflood.time_steps import Tolerances

# Connate water is 0.1, critical water 0.2 and residual oil 0.2.
TABLE = Curves(
    np.array([0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 1.0]),
    np.array([0.0, 0.0, 0.04, 0.15, 0.33, 0.6, 1.0]),
    np.array([1.0, 0.9, 0.5, 0.22, 0.06, 0.0, 0.0]),
    np.array([1.0, 0.6, 0.35, 0.2, 0.1, 0.04, 0.0]),
)
ROCKS = {
    "swl": [0.05, 0.18],
    "swcr": [0.3, 0.22],
    "sowcr": [0.1, 0.35],
    "swu": [0.95, 1.0],
    "krw": [0.7, 0.9],
    "kro": [0.8, 0.6],
    "capillary_scale": [0.5, 1.5],
}
RESIDUAL = {"krwr": [0.3, 0.7], "krorw": [0.4, 0.55]}


def stretched(three_point, swl, swcr, sowcr, swu, krw, kro, capillary_scale, krwr=None, krorw=None):
    """`TABLE` row by row: its saturations moved, and its values scaled."""

    def moved(old, new):
        keep = slice(None, None, 1 if three_point else 2)
        return np.interp(TABLE.sw, old[keep], new[keep])

    water = np.interp(TABLE.krw, [0, 0.6, 1], [0, krwr or 0.6 * krw, krw])
    oil = np.interp(TABLE.kro, [0, 0.9, 1], [0, krorw or 0.9 * kro, kro])
    rows = [
        (moved([0.2, 0.8, 1.0], [swcr, 1 - sowcr, swu]), water),
        (moved([0.1, 0.2, 0.8], [swl, swcr, 1 - sowcr]), oil),
        (np.interp(TABLE.sw, [0.1, 1], [swl, swu]), capillary_scale * TABLE.capillary_pressure),
    ]
    sw = np.unique(np.concatenate([own for own, _ in rows]).round(12))
    return Curves(sw, *(np.interp(sw, own.round(12), values) for own, values in rows))


def two_rocks(three_point, rocks, capillary):
    """One model by end points, the same by tables, and a plan."""
    model, targets = layered_pattern(dip=1)
    rock = np.random.default_rng(0).integers(2, size=len(model.built.cells.k))
    rocks = rocks | {"capillary_scale": capillary * np.array(rocks["capillary_scale"])}
    points = {name: np.array(values)[rock] for name, values in rocks.items()}
    tables = [stretched(three_point, **{n: v[k] for n, v in rocks.items()}) for k in (0, 1)]
    return (
        model.changed(curves=(TABLE,), end_points=EndPoints(three_point=three_point, **points)),
        model.with_cells(saturation_region=rock).changed(curves=tuple(tables)),
        targets,
    )


@pytest.mark.parametrize("capillary", [0, 20])
@pytest.mark.parametrize("residual", [{}, RESIDUAL])
@pytest.mark.parametrize("three_point", [False, True])
def test_end_points_give_what_stretched_tables_give(three_point, residual, capillary):
    *models, targets = two_rocks(three_point, ROCKS | residual, capillary)
    own, tables = (Waterflood(m, tolerances=Tolerances().refined(3)).run(targets) for m in models)
    assert own.oil.sum(axis=1) == pytest.approx(tables.oil.sum(axis=1), rel=1e-3)
    assert own.cell_saturation == pytest.approx(tables.cell_saturation, abs=4e-3)


def test_a_peak_beyond_the_table_s_last_row_is_reached_in_a_straight_line():
    model, targets = layered_pattern()
    ones, table = np.ones(len(model.built.cells.k)), curves()
    model = model.with_cells(water_saturation=0.9 * ones)
    longer = Curves(*map(np.append, vars(table).values(), [1.0, 0.95, 0.0, 0.0]))
    points = EndPoints(three_point=True, swu=ones, krw=0.95 * ones, krwr=np.nan * ones)
    own, plain = (
        Waterflood(model.changed(**parts)).run(targets).water_produced
        for parts in ({"end_points": points}, {"curves": (longer,)})
    )
    assert own == pytest.approx(plain, rel=1e-3)


def test_end_points_that_repeat_the_table_s_change_no_bit():
    model, targets = layered_pattern(capillary=0.3)
    own = np.full(len(model.built.cells.k), np.float32(0.2), float)
    same = model.changed(end_points=EndPoints(swl=own, sowcr=own, krw=own * np.nan))
    assert np.array_equal(Waterflood(same).run(targets).oil, Waterflood(model).run(targets).oil)


@pytest.mark.parametrize("capillary", [0, 3])
def test_money_has_the_slopes_of_its_differences(capillary):
    model, _, targets = two_rocks(True, ROCKS | RESIDUAL, capillary)
    noise = np.random.default_rng(1).uniform(0.9, 1, len(model.built.cells.k))
    model = model.changed(end_points=replace(model.built.end_points, kro=noise))
    assert error(*both_ways(model, targets, money(model))) < 0.015
