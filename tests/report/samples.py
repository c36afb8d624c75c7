"""Runs made up without a simulator, so that every figure in them is known beforehand."""

import datetime
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from reservoir_opt.case.case import Case, Realization, Settings
from reservoir_opt.economics.assumptions import Economics
from reservoir_opt.limits.targets import Cap
from reservoir_opt.results.forecast import Forecast
from reservoir_opt.runs.run import Failure, History, Run, Verification, best_baselines
from simulators.deck.model import Deck
from simulators.maps import Fluid, Grid, MapModel, RelPerm
from simulators.model import METRIC, Production, Schedule, Well

HOSTILE = ("<b>A&B</b>", "=1+1", "O'Neil 1/2", "$x_1$", "_a", "007", "$\\bad{$", '"></td><script>')
PATTERN = [("injector", i, j) for j in (7, 17) for i in (7, 17)] + [
    ("producer", i, j) for j in (2, 12, 22) for i in (2, 12, 22)
]
CELL = 20.0


def sample_case(patterns=(1, 1), periods=(1800.0,), names=(), realizations=1, **changes):
    """Sealed patterns of 4 injectors and 9 producers, all at 100 of at most 200 m³/day."""
    across, up = patterns
    shape = (26 * up - 1, 26 * across - 1)
    active = np.full(shape, True)
    active[25::26], active[:, 25::26] = False, False
    j, i = np.indices(shape)
    perm, ones = 200 * np.exp(np.sin(i / 5 + j / 9) + np.cos(j / 4)), np.ones(shape)
    grid = Grid(CELL, CELL, ones, perm, perm, 0.2 * ones, ones, active, ones, ones, 1e-5)
    places = [
        (f"{kind[0].upper()}{p + 1}-{k + 1}", kind, 26 * (p % across) + i, 26 * (p // across) + j)
        for p in range(across * up)
        for k, (kind, i, j) in enumerate(PATTERN)
    ]
    wells = [Well(*w, (w[2] + 0.5) * CELL, (w[3] + 0.5) * CELL, "rate") for w in places]
    wells[: len(names)] = [replace(w, name=name) for w, name in zip(wells, names, strict=False)]
    fluid, relperm = Fluid(1.0, 1e-5, 1.0), RelPerm.corey(0.2, 0.2, 0.6, 0.9, 2, 2)
    schedule = Schedule(datetime.date(2030, 1, 1), tuple(periods))
    model = MapModel(
        units=METRIC,
        wells=tuple(wells),
        schedule=schedule,
        grid=grid,
        oil=fluid,
        water=fluid,
        relperm=relperm,
        initial_pressure=200.0,
        initial_water_saturation=0.2 * ones,
    )
    plan = np.full((len(wells), len(periods)), 100.0)
    geologies = tuple(Realization(f"R{k}", 1 / realizations, model) for k in range(realizations))
    prices = Economics((0.0,), (400.0,), (30.0,), (20.0,))
    case = Case(
        "sample", geologies, 0 * plan, 2 * plan, plan, prices, settings=Settings(budget=400)
    )
    return replace(case, **changes)


def as_deck(case, path):
    """The same wells in a user's deck, which keeps control of the producers."""
    kept = np.array([[well.kind == "producer"] for well in case.wells])
    wells = tuple(replace(w, control="deck") if w.kind == "producer" else w for w in case.wells)
    deck = Deck(path=path, units=case.units, wells=wells, schedule=case.schedule)
    arrays = ("lower", "upper", "initial_plan")
    return replace(
        case,
        realizations=tuple(replace(r, model=deck) for r in case.realizations),
        simulator="flow",
        **{name: np.where(kept, np.nan, getattr(case, name)) for name in arrays},
    )


def sample_forecast(case, plan, gas=False, fall=5.0):
    """No well delivers over 150 m³/day, and the water cut rises in step with time.

    The pressure falls from 200 bar by `fall`, and reservoir volumes are those at the surface.
    """
    schedule = case.schedule
    rates = np.minimum(np.nan_to_num(plan, nan=80.0), 150.0)
    volumes = np.repeat(rates, schedule.steps_per_period, axis=1) * np.diff(schedule.report_edges)
    injects = np.array([[well.kind == "injector"] for well in case.wells])
    productions = []
    for k, realization in enumerate(case.realizations):
        cut = np.linspace(0, 0.8 - 0.3 * math.sin(k) ** 2, volumes.shape[1])
        oil, water = volumes * ~injects * (1 - cut), volumes * ~injects * cut
        grid = getattr(realization.model, "grid", None)
        saturation = grid and np.where(grid.active, 0.8 * grid.permx / grid.permx.max(), np.nan)
        bhp = 200.0 * (volumes > 0)
        made = Production(oil, water, volumes * injects, bhp, 50 * oil if gas else None, saturation)
        pressure = 200 - np.multiply(fall, schedule.report_edges[1:] / schedule.report_edges[-1])
        pressure = np.broadcast_to(pressure, volumes.shape)
        productions.append(replace(made, reservoir_pressure=pressure, reservoir_volume=volumes))
    return Forecast(case, plan, tuple(productions))


def sample_plan(case):
    """The first well is shut and the last asks for more than it can deliver."""
    plan = np.random.default_rng(1).uniform(20, 140, case.initial_plan.shape).round()
    plan[[well.kind == "producer" for well in case.wells]] += 9
    plan[:, 0] = np.where([well.kind == "producer" for well in case.wells], 140, plan[:, 0])
    plan[0], plan[-1] = 0, 200
    return np.where(np.isnan(case.initial_plan), np.nan, plan)


def sample_run(case=None, plan=None, gas=False, **changes):
    case = case or sample_case()
    initial = sample_forecast(case, case.initial_plan, gas)
    best = sample_forecast(case, sample_plan(case) if plan is None else plan, gas)
    count, each = 40, len(case.realizations)
    npv = initial.npv + (best.npv - initial.npv) * np.linspace(0, 1, count) ** 0.5
    npv[1:-1:2] -= 0.1 * abs(best.npv - initial.npv)
    phases = ("start",) * 2 + ("grouping",) * 10 + ("search",) * 28
    allowed = np.full(count, True)
    allowed[0] = not case.limits.breaches(case.initial_plan)
    history = History(each * np.arange(1, count + 1), npv, allowed, phases)
    names = [well.name for well in case.wells]
    groups = tuple(tuple(names[k : k + 13]) for k in range(0, len(names), 13))
    gaps = np.array([[math.hypot(i - a, j - b) for _, a, b in PATTERN] for _, i, j in PATTERN])
    within = np.exp(-gaps / 8) * np.linspace(0.3, 1, 13)
    influence = sparse.csr_array(sparse.block_diag([within] * len(groups)))
    run = Run(case, initial, best, groups, history, count * each, 10 * each, 12.5, "budget")
    run = replace(run, influence=influence, versions={"reservoir-opt": "0.1"})
    return replace(run, **{"baselines": best_baselines(history)} | changes)


def demanding_run():
    """Hostile text wherever a user can type, and every optional part of a report."""
    case = sample_case(
        periods=(360.0, 360.0, 360.0),
        names=HOSTILE,
        realizations=3,
        name="<i>North</i> & $x$",
        path=Path("/my cases/case.toml"),
        warnings=("<u>porosity</u> looks like percent",),
        max_change=np.full(13, 200.0),
    )
    injected = sample_plan(case)[:4].sum(axis=0)
    cap = Cap("<s>water</s>", (0, 1, 2, 3), (500.0, injected[1], 500.0))
    first, *others = case.realizations
    geologies = (replace(first, name="$\\bad{$"), *others)
    run = sample_run(
        replace(case, caps=(cap,), realizations=geologies),
        notes=("Chose <em>gradients</em>.",),
        failures=(Failure(7, "R1", "<img src=x> stopped early", "logs/simulation 7.log"),),
    )
    return replace(run, verification=Verification("flow", 1.01 * run.initial_npv, 0.98 * run.npv))
