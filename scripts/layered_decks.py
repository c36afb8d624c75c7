"""A dipping, layered waterflood as a deck, on a grid of any fineness."""

from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter, zoom

LENGTH, HEIGHT, TOP, DIP = 1200.0, 28.0, 2000.0, 0.02  # m, and m for each m along x
_SIDE = 4  # wells along each side, injectors and producers as on a chessboard

_DECK = """RUNSPEC
DIMENS
{nx} {ny} {nz} /
METRIC
OIL
WATER
WELLDIMS
16 {nz} 1 16 /
START
1 JAN 2030 /
UNIFOUT
GRID
DXV
{nx}*{dx} /
DYV
{ny}*{dy} /
DZV
{nz}*{dz} /
DEPTHZ
{tops} /
PORO
{cells}*0.2 /
PERMX
{permeability} /
COPY
PERMX PERMY /
PERMX PERMZ /
/
MULTIPLY
PERMZ 0.1 /
/
PROPS
DENSITY
850 1020 1 /
PVCDO
200 1.1 1e-4 3 0 /
PVTW
200 1.01 4e-5 0.6 0 /
ROCK
200 4e-5 /
SWOF
{curves} /
SOLUTION
EQUIL
{top} 200 {contact} 0 /
SCHEDULE
WELSPECS
{heads}
/
COMPDAT
'*' 2* 1 {nz} OPEN 2* 0.2 /
/
WCONPROD
'P*' OPEN LRAT 3* 150 1* 120 /
/
WCONINJE
'I*' WATER OPEN RATE 150 1* 300 /
/
END
"""

_CASE = """format = 1
name = "layered"
simulator.deck = "LAYERED.DATA"
wells.injectors = { control = "rate", bounds = [0, 400] }
wells.producers = { control = "rate", bounds = [0, 400] }
schedule = { start = 2030-01-01, periods = [1825, 1825] }
economics = { oil_price = 400, water_production_cost = 30, water_injection_cost = 15 }
"""


def write_layered_deck(folder: Path, shape: tuple[int, int, int]) -> Path:
    """The same rock for any `shape`, which is in cells along x, y and z. Returns the case file."""
    nx, ny, nz = shape
    noise = gaussian_filter(np.random.default_rng(0).normal(size=(7, 50, 50)), (0.5, 1.5, 3))
    rock = zoom(noise / noise.std(), np.divide((nz, ny, nx), noise.shape), order=1)
    s = np.linspace(0, 1, 13)
    places = (np.arange(_SIDE) + 0.5) / _SIDE
    heads = [
        f"{'IP'[(a + b) % 2]}{a}{b} G {int(x * nx) + 1} {int(y * ny) + 1} 1* OIL /"
        for a, x in enumerate(places)
        for b, y in enumerate(places)
    ]
    deck = _DECK.format(
        nx=nx, ny=ny, nz=nz, cells=nx * ny * nz, dx=LENGTH / nx, dy=LENGTH / ny, dz=HEIGHT / nz,
        top=TOP, contact=TOP + 10 * HEIGHT, heads="\n".join(heads),
        tops=_lines(np.tile(TOP + DIP * np.linspace(0, LENGTH, nx + 1), ny + 1)),
        permeability=_lines(200 * np.exp(rock)),
        curves=_lines(np.column_stack([0.2 + 0.6 * s, 0.5 * s**2.5, 0.9 * (1 - s) ** 2, 0 * s])),
    )  # fmt: skip
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "LAYERED.DATA").write_text(deck)
    (folder / "case.toml").write_text(_CASE)
    return folder / "case.toml"


def _lines(values: np.ndarray) -> str:
    return "\n".join(f"{value:.6g}" for value in values.ravel())
