"""Write the cases of the search benchmark that are not in cases/.

    python scripts/benchmark_cases.py runs/benchmark

`channels` has 40 periods and producers on BHP control, `ensemble` has ten such fields and 4
periods, and `terrace` is cases/deck with 20 periods.
"""

import argparse
import re
import shutil
from pathlib import Path

import numpy as np
from scipy import ndimage

CELLS, CELL_SIZE = 40, 20.0
# As shares of the field's side: injectors along the rim and in the middle, with no pattern.
INJECTORS = ((0.08, 0.12), (0.55, 0.06), (0.93, 0.35), (0.47, 0.52), (0.1, 0.8), (0.72, 0.92))
PRODUCERS = ((0.3, 0.3), (0.78, 0.18), (0.15, 0.52), (0.75, 0.63), (0.4, 0.85))

CASE = """format = 1
units = "metric"

[grid]
cell_size = [{size}, {size}, 15.0]
permeability = "k0.csv"
porosity = 0.2
rock_compressibility = 4e-5

[oil]
viscosity = 4.0
compressibility = 1e-4

[water]
viscosity = 0.6
compressibility = 4e-5

[relperm]
swc = 0.2
sor = 0.2
krw = 0.6
kro = 0.9
nw = 3.0
no = 2.0

[initial]
pressure = 250.0

[wells]
file = "wells.csv"

[wells.injectors]
bounds = [0.0, 300.0]
bhp_limit = 300.0

[wells.producers]
control = "bhp"
bounds = [220.0, 260.0]

[schedule]
periods = {periods}

[economics]
oil_price = 400.0
water_production_cost = 60.0
water_injection_cost = 30.0
discount_rate = 0.08
"""


def channels(seed: int) -> np.ndarray:
    """Permeability in mD: winding channels of about 2,000 in rock of about 150."""
    random = np.random.default_rng(seed)
    y, x = (np.indices((CELLS, CELLS)) + 0.5) / CELLS
    sand = np.zeros(x.shape, dtype=bool)
    for middle in random.random(4):
        bends = 0.1 * np.sin(2 * np.pi * (y / random.uniform(0.5, 1.0) + random.random()))
        sand |= np.abs(x - middle - bends - random.normal(0, 0.3) * (y - 0.5)) < 0.04
    noise = ndimage.gaussian_filter(random.standard_normal(x.shape), 2)
    return np.where(sand, 2000, 150) * np.exp(0.4 * noise / noise.std())


def write_channels(folder: Path, periods: int, realizations: int) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    side = CELLS * CELL_SIZE
    rows = [
        f"{kind[0].upper()}{number},{kind},{x * side:.0f},{y * side:.0f}\n"
        for kind, places in (("injector", INJECTORS), ("producer", PRODUCERS))
        for number, (x, y) in enumerate(places, 1)
    ]
    (folder / "wells.csv").write_text("name,type,x,y\n" + "".join(rows))
    text = CASE.format(size=CELL_SIZE, periods=[3600 // periods] * periods)
    for k in range(realizations):
        np.savetxt(folder / f"k{k}.csv", channels(k), "%.0f", ",")
        text += f'\n[[realizations]]\npermeability = "k{k}.csv"\n' * (realizations > 1)
    (folder / "case.toml").write_text(text)


def write_terrace(folder: Path) -> None:
    shutil.copytree(Path(__file__).parents[1] / "cases" / "deck", folder, dirs_exist_ok=True)
    case = folder / "case.toml"
    case.write_text(re.sub(r"periods = .*", f"periods = {[91] * 20}", case.read_text()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    top = parser.parse_args().folder
    write_channels(top / "channels", periods=40, realizations=1)
    write_channels(top / "ensemble", periods=4, realizations=10)
    write_terrace(top / "terrace")
