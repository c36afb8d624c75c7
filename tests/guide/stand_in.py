"""A stand-in for Flow: the built-in simulator on a field that the guide knows only roughly."""

from dataclasses import replace

import numpy as np
from runs.rig import tiny_case

from simulators.waterflood import Waterflood


def other_field(model):
    """Oil that is more viscous by a fifth, and rock that differs by up to a quarter."""
    factor = np.random.default_rng(0).uniform(0.75, 1.25, model.grid.shape)
    grid = replace(model.grid, permx=model.grid.permx * factor, permy=model.grid.permy * factor)
    return replace(model, grid=grid, oil=replace(model.oil, viscosity=1.2 * model.oil.viscosity))


class StandIn:
    """`distort(plan, production)` may change what it reports."""

    def __init__(self):
        self.calls = []
        self.distort = lambda plan, production: production

    def open(self, model):
        simulator = Waterflood(other_field(model))
        run = simulator.run

        def counted(plan):
            self.calls.append((float(model.grid.permx.sum()), plan.tobytes()))
            return self.distort(plan, run(plan))

        simulator.run, simulator.gradient = counted, None
        return simulator


def on_flow(case=None, **settings):
    case = case or tiny_case()
    return replace(case, simulator="flow", settings=replace(case.settings, **settings))


def has_note(run, words):
    return any(words in note for note in run.notes)
