"""A stand-in for Flow: the built-in simulator on a field that the guide knows only roughly."""

from dataclasses import replace
from functools import cache

import numpy as np
from pattern_fields import pattern_case
from runs.rig import TINY

from simulators.catalog import open_simulator
from simulators.guide.model import GuideModel
from simulators.waterflood import Waterflood


def other_field(model):
    """Oil that is more viscous by a fifth, and rock that differs by up to a quarter."""
    factor = np.random.default_rng(0).uniform(0.75, 1.25, model.grid.shape)
    grid = replace(model.grid, permx=model.grid.permx * factor, permy=model.grid.permy * factor)
    return replace(model, grid=grid, oil=replace(model.oil, viscosity=1.2 * model.oil.viscosity))


class StandIn:
    """`distort(plan, production)` may change what Flow reports, and `on_guide(plan)` may fail."""

    def __init__(self):
        self.calls = []  # Flow's: a number that tells its realization, and the plan
        self.guide_calls = []  # the guide's: its realization, and Flow's calls by then
        self.distort = lambda plan, production: production
        self.on_guide = lambda plan: None

    def open_simulator(self, name, model, *rest):
        if name == "flow":
            return self._flow(model)
        simulator = open_simulator(name, model, *rest)
        return self._watched(simulator, model) if isinstance(model, GuideModel) else simulator

    def _flow(self, model):
        simulator = Waterflood(other_field(model))
        run = simulator.run

        def counted(plan):
            self.calls.append((float(model.grid.permx.sum()), plan.tobytes()))
            return self.distort(plan, run(plan))

        simulator.run, simulator.gradient = counted, None
        return simulator

    def _watched(self, simulator, model):
        def watched(simulate):
            def call(plan, *weigh):
                self.guide_calls.append((id(model), len(self.calls)))
                self.on_guide(plan)
                return simulate(plan, *weigh)

            return call

        simulator.run, simulator.gradient = watched(simulator.run), watched(simulator.gradient)
        return simulator


@cache
def one_pattern():
    """4 injectors, 9 producers and two periods."""
    return pattern_case(**TINY | {"patterns": (1, 1)})


def on_flow(case=None, **settings):
    case = case or one_pattern()
    return replace(case, simulator="flow", settings=replace(case.settings, **settings))


def has_note(run, words):
    return any(words in note for note in run.notes)
