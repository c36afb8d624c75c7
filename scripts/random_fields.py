"""Write seeded random fields with random limits, for the search benchmark.

    python scripts/random_fields.py runs/random --count 30

Each limit is a share of what the field's initial plan uses, so most of them bind. `eased.toml`
is the same case with one of its limits eased.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import ndimage

import reservoir_opt
from reservoir_opt.results.forecast import Forecast

CELL, THICKNESS, POROSITY, PRESSURE, YEARS = 30.0, 10.0, 0.2, 250.0, 8

CASE = """format = 1
units = "metric"

[grid]
cell_size = [{CELL}, {CELL}, {THICKNESS}]
permeability = "permx.csv"
porosity = {POROSITY}
rock_compressibility = 4e-5

[oil]
viscosity = {viscosity:.1f}
compressibility = 1e-4
volume_factor = {volume_factor:.2f}

[water]
viscosity = 0.5
compressibility = 4e-5

[relperm]
swc = 0.2
sor = 0.2
krw = 0.5
kro = 0.9
nw = {exponent:.1f}
no = 2.0

[initial]
pressure = {PRESSURE}

[wells]
file = "wells.csv"

[wells.injectors]
bhp_limit = 350.0
{injectors}

[wells.producers]
{producers}

[schedule]
periods = {periods}

[economics]
oil_price = 400.0
water_production_cost = {lifting:.0f}
water_injection_cost = {injecting:.0f}
discount_rate = {discount:.2f}
{fixed_costs}
"""


def permeability(random: np.random.Generator) -> np.ndarray:
    """In mD: log-normal, and drawn out along one axis."""
    shape, lengths = random.integers(14, 26, 2), random.uniform(1, 5, 2)
    noise = ndimage.gaussian_filter(random.standard_normal(shape), lengths)
    return 300 * np.exp(random.uniform(0.5, 1.3) * (noise - noise.mean()) / noise.std())


def well_table(random: np.random.Generator, shape: tuple[int, ...], kinds: list[str]) -> str:
    """Each well takes the most remote of a few random cells, as nobody drills side by side."""
    cells = [random.integers(shape)]
    for _ in kinds[1:]:
        tries = random.integers(shape, size=(12, 2))
        cells.append(tries[np.linalg.norm(tries[:, None] - cells, axis=2).min(axis=1).argmax()])
    rows = (
        f"{kind[0].upper()}{number},{kind},{(i + 0.5) * CELL},{(j + 0.5) * CELL}\n"
        for number, (kind, (j, i)) in enumerate(zip(kinds, random.permutation(cells), strict=True))
    )
    return "name,type,x,y\n" + "".join(rows)


def unlimited_case(random: np.random.Generator, folder: Path) -> str:
    """Writes its map and wells. The initial plan injects about a pore volume."""
    rock = permeability(random)
    injectors, producers = int(random.integers(2, 6)), int(random.integers(3, 9))
    np.savetxt(folder / "permx.csv", rock, "%.1f", ",")
    kinds = ["injector"] * injectors + ["producer"] * producers
    (folder / "wells.csv").write_text(well_table(random, rock.shape, kinds))
    pores = rock.size * CELL**2 * THICKNESS * POROSITY
    flow, has_least = random.uniform(0.6, 1.2) * pores / (365 * YEARS), random.random() < 0.3

    def on_rate(wells: int) -> str:
        rate = round(flow / wells)
        least = f"\nleast_rate = {round(0.25 * rate)}" * has_least
        return f"bounds = [0, {round(random.uniform(2, 3.5) * rate)}]\ninitial = {rate}{least}"

    on_bhp = 'control = "bhp"\nbounds = [170, 260]\ninitial = 220'
    count, each = int(random.choice([2, 4, 8, 16])), round(1.5 * flow / producers) * 1000
    fixed_costs = f"well_cost_per_year = {each}\nswitch_cost = {each // 4}"
    return CASE.format(
        viscosity=random.uniform(1.5, 8),
        volume_factor=random.uniform(1.0, 1.25),
        exponent=random.uniform(2, 3),
        injectors=on_rate(injectors),
        producers=on_bhp if random.random() < 0.4 else f"bhp_limit = 150.0\n{on_rate(producers)}",
        periods=[365 * YEARS / count] * count,
        lifting=random.uniform(10, 50),
        injecting=random.uniform(5, 30),
        discount=random.uniform(0, 0.12),
        fixed_costs=fixed_costs * (random.random() < 0.3),
        **{name: value for name, value in globals().items() if name.isupper()},
    )


def random_limits(random: np.random.Generator, initial: Forecast) -> list[tuple[str, str]]:
    """From one to four lines of `[limits]`, each beside an easier one."""
    case, days = initial.case, np.diff(initial.case.schedule.report_edges)

    def ceiling(key: str, used: float, least: float, most: float) -> tuple[str, str]:
        value = used * random.uniform(least, most)
        return f"{key} = {value:.0f}", f"{key} = {1.1 * value:.0f}"

    def peak(series: str) -> float:
        return (initial.series(series).sum(axis=0) / days).max()

    floor, band = random.uniform(205, 245), random.uniform(0.03, 0.1)
    bands = (f"voidage_replacement = [{1 - b:.2f}, {1 + b:.2f}]" for b in (band, 1.5 * band))
    choices = [
        ceiling("water_injection", peak("water_injected"), 0.6, 1.2),
        ceiling("water_production", peak("water_produced"), 0.25, 0.7),
        ceiling("oil_production", peak("oil"), 0.5, 0.9),
        ceiling("max_rate_change", case.upper[0, 0], 0.12, 0.3),
        (f"min_pressure = {floor:.0f}", f"min_pressure = {floor - 10:.0f}"),
        tuple(bands),
    ]
    return [choices[k] for k in random.permutation(len(choices))[: random.integers(1, 5)]]


def write_field(folder: Path, seed: int) -> None:
    random = np.random.default_rng(seed)
    folder.mkdir(parents=True, exist_ok=True)
    text = unlimited_case(random, folder)
    (folder / "case.toml").write_text(text)
    limits = random_limits(random, reservoir_opt.simulate(folder, workers=1))
    others = "".join(f"{line}\n" for line, _ in limits[1:])
    for name, first in zip(("case", "eased"), limits[0], strict=True):
        (folder / f"{name}.toml").write_text(f"{text}\n[limits]\n{first}\n{others}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--count", type=int, default=30)
    parser.add_argument("--first", type=int, default=1, help="the first field's seed")
    arguments = parser.parse_args()
    for seed in range(arguments.first, arguments.first + arguments.count):
        write_field(arguments.folder / str(seed), seed)
