"""Forecasts from series that a test states, so that every figure has a closed form."""

import datetime
from dataclasses import replace

import numpy as np
from runs.rig import tiny_case

from reservoir_opt.case.case import Realization, Settings
from reservoir_opt.economics.assumptions import Economics
from reservoir_opt.results.forecast import Forecast
from simulators.model import Production, Schedule

YEAR = 365.25
I1, P1, P2 = range(3)


def made_up_case(periods, step=None, weights=(1.0,), settings=None, limits=(), **economics):
    """An injector and two producers. Oil sells at 100, and water costs 10 out and 5 in."""
    tiny = tiny_case()
    injector = next(well for well in tiny.wells if well.kind == "injector")
    producers = [well for well in tiny.wells if well.kind == "producer"]
    named = zip(("I1", "P1", "P2"), (injector, producers[0], producers[-1]), strict=True)
    model = replace(
        tiny.model,
        wells=tuple(replace(well, name=name) for name, well in named),
        schedule=Schedule(datetime.date(2030, 1, 1), tuple(periods), step or max(periods)),
    )
    prices = {"oil_price": (100,), "water_production_cost": (10,), "water_injection_cost": (5,)}
    shape = 3, len(periods)
    return replace(
        tiny,
        realizations=tuple(Realization(f"R{k}", w, model) for k, w in enumerate(weights)),
        lower=np.zeros(shape),
        upper=np.full(shape, 100.0),
        initial_plan=np.ones(shape),
        economics=Economics(**{"days": (0.0,)} | prices | economics),
        settings=settings or Settings(),
        result_limits=tuple(limits),
    )


def series(oil, water=0, injected=0, second_oil=0, **others):
    """P1's oil and water, I1's water and P2's oil, by report step. A well is open if it flows."""
    rows = np.zeros((4, 3, len(oil)))
    rows[0, P1], rows[0, P2], rows[1, P1], rows[2, I1] = oil, second_oil, water, injected
    return replace(Production(*rows), **{k: np.array(v, dtype=float) for k, v in others.items()})


def forecast(case, *productions):
    return Forecast(case, case.initial_plan, productions)


def random_series(seed, steps):
    """Every well flows in every step, with less and less oil."""
    random = np.random.default_rng(seed)
    oil, second_oil = random.uniform(1, 20, (2, steps)) * 0.8 ** np.arange(steps)
    water, injected = random.uniform(10, 60, (2, steps))
    pressure = random.uniform(150, 250, (2, steps))[[0, 0, 1]]
    volume = random.uniform(10, 60, (3, steps))
    return series(
        oil, water, injected, second_oil, reservoir_pressure=pressure, reservoir_volume=volume
    )
