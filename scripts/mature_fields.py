"""Seeded waterfloods with years of production, and what their engineer would know of them.

The true field has finer cells, streaks of high permeability, damaged wells and other curves than
the case. So a match cannot be exact, as with a real field.

    python scripts/mature_fields.py example cases/mature    # writes the example
    python scripts/mature_fields.py benchmark 6             # the table in docs/matching.md
"""

import datetime
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

import reservoir_opt as ro
from reservoir_opt.case.case import Case
from reservoir_opt.matching.blind_test import OilError
from reservoir_opt.readers.dates import months_after
from reservoir_opt.readers.tables import write_csv
from simulators.maps import MapModel, RelPerm
from simulators.model import Floats, Schedule
from simulators.waterflood import Waterflood

_FIRST_DAY = datetime.date(2023, 1, 1)
_CELL, _APART = 40.0, 7  # m, and cells from one producer to the next
_BHP, _RATE = 170.0, 70.0  # of the producers, and of a usual injector

_CASE = """\
format = 1
name = "mature"
units = "metric"

[grid]
cell_size = [40.0, 40.0, 12.0]
permeability = "permx.csv"
porosity = 0.21
rock_compressibility = 5e-5

[oil]
viscosity = 4.0
compressibility = 1e-4
volume_factor = 1.1

[water]
viscosity = 0.5
compressibility = 4e-5

[relperm]
swc = 0.2
sor = 0.2
krw = 0.4
kro = 0.9
nw = 2.0
no = 2.0

[initial]
pressure = 220.0  # before any production

[history]
file = "production.csv"  # the plan starts where this ends

[wells]
file = "wells.csv"

[wells.injectors]
bounds = [0.0, 180.0]
bhp_limit = 340.0

[wells.producers]
control = "bhp"
bounds = [170.0, 170.0]  # the pumps stay as they are

[schedule]
periods = [365, 365, 365, 365]

[limits]
water_injection = {cap}

[economics]
oil_price = 420.0
water_production_cost = 5.0
water_injection_cost = 4.0
discount_rate = 0.08

[optimizer]
budget = 600
"""


def write_mature_case(
    folder: Path, patterns: tuple[int, int] = (3, 2), years: int = 7, seed: int = 1
) -> MapModel:
    """Five-spots, so many along x and y. Gives the true field, with its past as its periods."""
    random = np.random.default_rng(seed)
    folder.mkdir(parents=True, exist_ok=True)
    nx, ny = (_APART * count + 3 for count in patterns)
    cells = {
        f"{letter}-{number}": (
            kind,
            *(np.array(place) * _APART + shift + random.integers(-1, 2, 2)),
        )
        for letter, kind, more, shift in (("I", "injector", 0, 5), ("P", "producer", 1, 1))
        for number, place in enumerate(np.ndindex(*np.add(patterns, more)), 1)
    }
    rows = [(name, k, (i + 0.5) * _CELL, (j + 0.5) * _CELL) for name, (k, i, j) in cells.items()]
    write_csv(folder / "wells.csv", ["name", "type", "x", "y"], rows)
    rock = _true_rock(random, (3 * ny, 3 * nx))
    mapped = np.exp(gaussian_filter(np.log(rock), 9.0, mode="nearest"))[1::3, 1::3]
    np.savetxt(folder / "permx.csv", mapped, "%.0f", ",")
    text = _CASE.format(cap=1.1 * _RATE * patterns[0] * patterns[1] // 10 * 10)
    (folder / "case.toml").write_text(text.replace("[history]\nfile", "# "), encoding="utf-8")
    truth = _true_model(ro.load_case(folder), rock, random, 12 * years)
    _write_history(folder / "production.csv", truth, _past_targets(truth, seed), random)
    (folder / "case.toml").write_text(text, encoding="utf-8")
    return truth


def true_oil(truth: MapModel, case: Case, plan: Floats, seed: int) -> Floats:
    """By well, if the true field goes on with a plan for the case."""
    past = truth.schedule
    whole = Schedule(past.start, (*past.periods, *case.schedule.periods), past.report_step)
    targets = np.hstack([_past_targets(truth, seed), plan])
    run = Waterflood(replace(truth, schedule=whole)).run(targets)
    return run.oil[:, len(past.periods) :].sum(axis=1)


def _true_rock(random: np.random.Generator, shape: tuple[int, int]) -> Floats:
    def noise(*widths: float) -> Floats:
        smooth = gaussian_filter(random.standard_normal(shape), widths)
        return smooth / smooth.std()

    streaks = np.abs(noise(*random.permutation([7.0, 18.0]))) < 0.22
    return 120.0 * np.exp(0.5 * noise(4.0, 4.0)) * np.where(streaks, 8.0, 1.0)


def _true_model(case: Case, rock: Floats, random: np.random.Generator, months: int) -> MapModel:
    model, ones = case.model, np.ones(rock.shape)
    assert isinstance(model, MapModel)
    grid = replace(
        model.grid,
        dx=_CELL / 3,
        dy=_CELL / 3,
        permx=rock,
        permy=rock,
        porosity=random.uniform(0.17, 0.21) * (rock / np.median(rock)) ** 0.08,
        thickness=12.0 * ones,
        active=ones > 0,
        **dict.fromkeys(("net_to_gross", "multx", "multy"), ones),
    )
    sor, krw, nw, no = random.uniform((0.18, 0.3, 1.5, 1.7), (0.3, 0.6, 2.8, 2.8))
    dates = [months_after(_FIRST_DAY, k) for k in range(months + 1)]
    days = np.diff([float(date.toordinal()) for date in dates])
    wells = (
        replace(w, i=3 * w.i + 1, j=3 * w.j + 1, skin=random.uniform(-1, 3)) for w in model.wells
    )
    return replace(
        model,
        grid=grid,
        wells=tuple(wells),
        schedule=Schedule(_FIRST_DAY, tuple(days.tolist()), 31.0),
        relperm=RelPerm.corey(0.2, sor, krw, 0.9, nw, no),
        initial_water_saturation=0.2 * ones,
    )


def _past_targets(truth: MapModel, seed: int) -> Floats:
    """Injection changes every two years. Some producers start late, and wells have workovers."""
    random, months = np.random.default_rng([seed, 1]), len(truth.schedule.periods)
    targets = np.full((len(truth.wells), months), _BHP)
    for own, well in zip(targets, truth.wells, strict=True):
        if well.kind == "injector":
            own[:] = _RATE * random.uniform(0.6, 1.4, months // 24 + 1).repeat(24)[:months]
        elif random.random() < 0.2:
            own[: random.integers(months // 3)] = 0
        own[:-3][random.random(months - 3) < 0.015] = 0
    return targets


def _write_history(
    path: Path, truth: MapModel, targets: Floats, random: np.random.Generator
) -> None:
    """Meters err by 3% and gauges by 1 bar, and a third of the months have a pressure."""
    run, rows = Waterflood(truth).run(targets), []
    volumes = np.array([run.oil, run.water_produced, run.water_injected])
    volumes = (volumes * random.normal(1, 0.03, volumes.shape)).round().astype(int)
    for month, k in np.argwhere(targets.T > 0):
        bhp = f"{random.normal(run.bhp[k, month]):.1f}" if random.random() < 1 / 3 else ""
        date = f"{months_after(_FIRST_DAY, int(month)):%Y-%m}"
        rows.append([truth.wells[k].name, date, *volumes[:, k, month].tolist(), bhp])
    write_csv(path, ["well", "date", "oil_volume", "water_volume", "injection_volume", "bhp"], rows)


def benchmark(fields: int) -> None:
    """Errors in four years' oil under a plan that moves the injection about."""
    print("Seed | Replayed: field, by well | Matched | Blind test: matched | Decline curve")
    for seed in range(1, fields + 1):
        with tempfile.TemporaryDirectory() as name:
            truth = write_mature_case(Path(name), seed=seed)
            case, found = ro.load_case(name), ro.match(name, Path(name, "matched"))
            plan = case.initial_plan.copy()
            injectors = [k for k, well in enumerate(case.wells) if well.kind == "injector"]
            plan[injectors] = plan[injectors[::-1]]
            oil = true_oil(truth, case, plan, seed)[:, None]
            forecasts = (ro.simulate(own, plan).series("oil") for own in (case, found.case))
            errors = [OilError.of(own.sum(axis=1, keepdims=True), oil) for own in forecasts]
        assert found.blind_test is not None
        errors += [found.blind_test.matched, found.blind_test.decline_curve]
        print(seed, *(f"{e.field:+.1%}, {e.by_well:.1%}" for e in errors), sep=" | ", flush=True)


if __name__ == "__main__":
    if sys.argv[1] == "example":
        write_mature_case(Path(sys.argv[2]))
    else:
        benchmark(int(sys.argv[2]))
