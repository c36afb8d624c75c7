from dataclasses import replace

import numpy as np
import pytest
from runs.rig import tiny_case

from reservoir_opt.search.guided.field_pressure import FieldPressure
from simulators import catalog
from simulators.model import Weights
from simulators.waterflood import Waterflood


def test_compartments_count_by_their_oil_in_the_mean_and_in_its_slopes():
    case = tiny_case()
    grid = case.model.grid
    left = np.arange(grid.shape[1]) < grid.shape[1] // 2
    model = replace(case.model, grid=replace(grid, thickness=grid.thickness * np.where(left, 3, 1)))
    guide = catalog.guide_model(model, case.flow)
    own, plan = Waterflood(guide), case.initial_plan
    shares = np.zeros((len(case.wells), 1))
    shares[[0, -1], 0] = 0.75, 0.25  # a well of each compartment

    production, slopes = FieldPressure.of(own, guide).gradient(
        plan, lambda _: Weights(reservoir_pressure=np.eye(len(case.wells), 1))
    )
    parts, expected = own.gradient(plan, lambda _: Weights(reservoir_pressure=shares))
    mean = (shares * parts.reservoir_pressure).sum(axis=0)
    assert production.reservoir_pressure == pytest.approx(np.tile(mean, (len(case.wells), 1)))
    assert slopes == pytest.approx(expected, rel=1e-3, abs=1e-6) and slopes.any()
