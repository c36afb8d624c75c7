"""Write small decks whose physics the guide lacks, to test a guided search where it is misled.

    python scripts/misleading_decks.py FOLDER

FOLDER/gas-cap has a cap as large as its oil rim, whose gas breaks through to the producers.
FOLDER/aquifer has a strong analytic aquifer along one flank. The others are the same field with
other aquifers, scaled end points, group controls or THP limits. Each takes Flow a second or two.
"""

import sys
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter

NX, NY, NZ = 14, 9, 3  # the beds dip by 6 m a cell, from a crest at i = 1
CELLS = NX * NY * NZ

LIVE_OIL = """PVTO
20 40 1.07 2.4
 400 1.02 3.2 /
50 100 1.14 1.9
 400 1.09 2.5 /
100 200 1.26 1.3
 400 1.22 1.6 /
175 350 1.44 0.8
 400 1.43 0.85 /
/
PVDG
40 0.0270 0.013
100 0.0104 0.015
150 0.0068 0.017
200 0.0051 0.020
280 0.0038 0.024
400 0.0030 0.030 /
SGOF
0 0 0.9 0
0.04 0 0.76 0
0.2 0.05 0.33 0
0.4 0.23 0.06 0
0.6 0.55 0 0
0.8 0.9 0 0 /
"""
CONTACTS = "2039 200 2084 0 2039 0 2* 0 /\n"  # as EQUIL gives them
DEAD_OIL = "PVCDO\n200 1.15 1e-4 3 0 /\n"
FLANK = f"AQUANCON\n1 {NX} {NX} 1 {NY} 1 {NZ} I+ /\n/\n"
AQUIFER = "AQUCT\n1 2090 1* 400 0.25 1e-4 1500 40 120 1 1 /\n/\n" + FLANK
FETKOVICH = "AQUFETP\n1 2090 1* 2e8 1e-4 30 1 /\n/\n" + FLANK
NUMERICAL = f"""AQUNUM
1 {NX} {NY} {NZ} 1e5 8000 0.25 300 2200 /
/
AQUCON
1 {NX} {NX} 1 {NY - 1} 1 {NZ} I+ /
/
"""
LIFT = """VFPPROD
1 2040 LIQ WCT GOR THP ' ' METRIC BHP /
20 200 600 /
10 30 /
0 1 /
0 /
0 /
1 1 1 1 140 148 175 /
1 2 1 1 165 173 200 /
2 1 1 1 160 168 195 /
2 2 1 1 185 193 220 /
"""
WELLS = {"I1": (13, 2), "I2": (13, 8), "I3": (10, 5)}
WELLS |= {"P1": (7, 2), "P2": (7, 8), "P3": (8, 5), "P4": (10, 1)}

CASE = """format = 1
name = "{name}"

[simulator]
deck = "FIELD.DATA"

[wells.injectors]
control = "rate"
bounds = [0.0, 600.0]
bhp_limit = 290.0

[wells.producers]
control = "rate"
bounds = [0.0, 400.0]
bhp_limit = 120.0

[schedule]
periods = [730, 730, 1095]

[economics]
oil_price = 400.0
water_production_cost = 60.0
water_injection_cost = 40.0
discount_rate = 0.08
"""


def _array(keyword: str, values: ArrayLike) -> str:
    return f"{keyword}\n" + "\n".join(f"{value:.5g}" for value in np.ravel(values)) + " /\n"


def _grid(seed: int) -> str:
    pillars = [
        [150 * i, 150 * j, 1900, 150 * i, 150 * j, 2200]
        for j in range(NY + 1)
        for i in range(NX + 1)
    ]
    k, base, _, _, i, east = np.indices((NZ, 2, NY, 2, NX, 2))
    noise = np.random.default_rng(seed).normal(size=(NZ, NY, NX))
    field = gaussian_filter(noise, (0.4, 1.2, 1.2))
    return (
        _array("COORD", pillars)
        + _array("ZCORN", 2000 + 6 * (k + base) + 6 * (i + east))
        + _array("PERMX", 200 * np.exp(0.8 * field / field.std()))
        + f"PORO\n{CELLS}*0.22 /\nCOPY\nPERMX PERMY /\nPERMX PERMZ /\n/\nMULTIPLY\nPERMZ 0.2 /\n/\n"
    )


def deck(runspec: str, oil: str, solution: str = "", seed: int = 4) -> str:
    heads = "".join(
        f"{name} G {i} {j} 1* {'WATER' if name[0] == 'I' else 'OIL'} /\n"
        for name, (i, j) in WELLS.items()
    )
    return (
        f"RUNSPEC\nDIMENS\n{NX} {NY} {NZ} /\nMETRIC\nOIL\nWATER\n{runspec}WELLDIMS\n8 4 2 8 /\n"
        f"START\n1 JAN 2030 /\nGRID\n{_grid(seed)}PROPS\nDENSITY\n830 1030 0.9 /\n{oil}"
        "PVTW\n200 1.02 4.4e-5 0.5 0 /\nROCK\n200 5e-5 /\n"
        "SWOF\n0.2 0 0.9 0\n0.3 0.01 0.6 0\n0.4 0.04 0.36 0\n0.5 0.1 0.18 0\n0.6 0.19 0.07 0\n"
        "0.7 0.31 0.015 0\n0.78 0.43 0 0\n1 1 0 0 /\n"
        f"SOLUTION\nEQUIL\n{CONTACTS}{solution}SCHEDULE\nWELSPECS\n{heads}/\n"
        f"COMPDAT\n'*' 2* 1 {NZ} OPEN 2* 0.2 /\n/\n"
        "WCONPROD\n'P*' OPEN LRAT 3* 150 1* 120 /\n/\n"
        "WCONINJE\n'I*' WATER OPEN RATE 220 1* 290 /\n/\n"
    )


def end_points() -> str:
    random = np.random.default_rng(0)
    connate = random.uniform(0.05, 0.25, CELLS)
    return (
        _array("SWL", connate)
        + _array("SWCR", connate + 0.03)
        + _array("SOWCR", random.uniform(0.25, 0.4, CELLS))
        + f"KRW\n{CELLS}*0.6 /\n"
    )


def variants() -> dict[str, tuple[str, str]]:
    """By name: the deck, and the type of wells that keep its controls, if any."""
    plain, tank = deck("", DEAD_OIL), f"AQUDIMS\n4* 1 {NY * NZ} /\n"
    numerical = deck("AQUDIMS\n2 30 /\n", DEAD_OIL).replace("PROPS\n", NUMERICAL + "PROPS\n")
    lifted = deck("VFPPDIMS\n5 5 5 5 5 1 /\n", DEAD_OIL).replace("WCONPROD", LIFT + "WCONPROD")
    shared = plain.replace("LRAT 3* 150 1* 120", "GRUP 5* 120")
    replacing = plain.replace("RATE 220 1* 290", "GRUP 2* 290")
    return {
        "aquifer": (deck(tank, DEAD_OIL, AQUIFER), ""),
        "fetkovich": (deck(tank, DEAD_OIL, FETKOVICH), ""),
        "numerical": (numerical, ""),
        "end-points": (deck("ENDSCALE\n/\n", DEAD_OIL + end_points()), ""),
        "voidage": (replacing + "GCONINJE\nG WATER VREP 3* 1.0 /\n/\n", "injectors"),
        "group": (shared + "GCONPROD\nG LRAT 3* 600 RATE /\n/\n", "producers"),
        "thp": (lifted.replace("150 1* 120 /", "400 1* 120 25 1 /"), "producers"),
        "gas-cap": (deck("GAS\nDISGAS\n", LIVE_OIL), ""),
    }


def write(folder: Path) -> None:
    for name, (text, left) in variants().items():
        tables = CASE.format(name=name).split("\n\n")
        case = "\n\n".join(table for table in tables if not table.startswith(f"[wells.{left}]"))
        (folder / name).mkdir(parents=True, exist_ok=True)
        (folder / name / "FIELD.DATA").write_text(text)
        (folder / name / "case.toml").write_text(case)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    write(Path(sys.argv[1]))
