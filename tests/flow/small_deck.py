"""A deck of 4 × 3 × 2 cells of 100 m × 50 m, with a case, to vary keyword by keyword."""

import itertools

BLOCKS = "DX\n 24*100 /\nDY\n 24*50 /\nDZ\n 24*5 /\nTOPS\n 12*1500 /\n"
WELLS = """WELSPECS
 INJ G 1 1 1* WATER /
 OUT G 4 3 1* OIL /
/
COMPDAT
 INJ 2* 1 2 OPEN 2* 0.2 /
 OUT 2* 1 2 OPEN 2* 0.2 /
/
"""
CONTROLS = """WCONINJE
 INJ WATER OPEN RATE 40 1* 260 /
/
WCONPROD
 OUT OPEN BHP 5* 140 /
/
"""
_DECK = """RUNSPEC
DIMENS
 4 3 2 /
OIL
WATER
{runspec}
START
 1 MAR 2031 /
TABDIMS
/
EQLDIMS
 2 /
WELLDIMS
 9 9 3 9 /
FAULTDIM
 9 /
GRID
{geometry}PORO
 24*0.2 /
PERMX
 12*100 12*300 /
PERMY
 24*100 /
PERMZ
 24*10 /
{grid}PROPS
DENSITY
 830 1010 0.9 /
PVDO
 10 1.1 3
 500 1.05 3 /
PVTW
 150 1 4E-5 0.4 0 /
ROCK
 150 5E-5 /
SWOF
 0.2 0 0.9 0
 0.8 0.6 0 0
 1 1 0 0 /
{props}SOLUTION
EQUIL
 1500 150 1900 0 1000 /
 1500 150 1900 0 1000 /
{solution}SCHEDULE
{wells}{controls}{steps}"""
_CASE = """[simulator]
deck = "SMALL.DATA"
{simulator}
[wells.injectors]
bounds = [0.0, 80.0]
[schedule]
start = 2031-03-01
periods = [60]
[economics]
oil_price = 400.0
water_production_cost = 40.0
water_injection_cost = 30.0
"""
GAS = {
    "runspec": "GAS",
    "props": "PVDG\n 10 0.1 0.01\n 500 0.003 0.03 /\nSGOF\n 0 0 0.9 0\n 0.75 1 0 0 /\n",
}


def write_deck(folder, **parts):
    usual = {"geometry": BLOCKS, "wells": WELLS, "controls": CONTROLS, "steps": "TSTEP\n 2*30 /\n"}
    empty = dict.fromkeys(("runspec", "grid", "props", "solution"), "")
    folder.mkdir(exist_ok=True)
    (folder / "SMALL.DATA").write_text(_DECK.format(**empty | usual | parts))
    return folder / "SMALL.DATA"


def write_case(folder, simulator="", **parts):
    write_deck(folder, **parts)
    (folder / "case.toml").write_text(_CASE.format(simulator=simulator))
    return folder


def corner_points(pillar=lambda x, y: f"{x} {y} 0 {x} {y} 3000", throw=lambda i, j: 0):
    pillars = (pillar(100 * i, 50 * j) for j in range(4) for i in range(5))
    corners = itertools.product(range(2), range(2), range(3), range(2), range(4), range(2))
    depths = (1500 + 5 * (k + base) + throw(i, j) for k, base, j, _, i, _ in corners)
    return "\n".join(["COORD", *pillars, "/", "ZCORN", *map(str, depths), "/\n"])


def script(folder, text, name="wrapper"):
    """The key of a case that runs this shell script as its program."""
    folder.mkdir(exist_ok=True)
    (folder / name).write_text(f"#!/bin/sh\n{text}\n")
    (folder / name).chmod(0o755)
    return f'program = "./{name}"'
