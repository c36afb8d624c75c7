"""A deck of 16 cells that takes any schedule, and plain Flow's results for it."""

import datetime
import os
import subprocess
from dataclasses import replace

import numpy as np
import resfo

from simulators.deck.reading import read_deck
from simulators.flow.options import FlowOptions
from simulators.flow.process import STEADY_STEPS
from simulators.flow.simulator import Flow

START = datetime.date(2031, 1, 1)
WELLS = ("I1", "P1", "P2", "P3")
TOTALS = ("WOPT", "WWPT", "WWIT")
HEAD = """\
RUNSPEC
DIMENS
 4 4 1 /
OIL
WATER
METRIC
START
 1 JAN 2031 /
TABDIMS
/
WELLDIMS
 6 2 4 6 6* 4 4 /
ACTDIMS
 20 /
UDQDIMS
/
VFPPDIMS
 2 2 2 2 2 2 /
UNIFOUT
GRID
DX
 16*70 /
DY
 16*70 /
DZ
 16*8 /
TOPS
 16*1800 /
PORO
 16*0.2 /
PERMX
 16*150 /
COPY
 PERMX PERMY /
 PERMX PERMZ /
/
PROPS
SWOF
 0.2 0 0.9 0
 0.8 0.6 0 0 /
PVTW
 220 1 5E-5 0.5 0 /
PVCDO
 220 1.05 3E-4 1.5 0 /
DENSITY
 860 1010 1 /
ROCK
 220 5E-5 /
SOLUTION
PRESSURE
 16*220 /
SWAT
 16*0.22 /
SUMMARY
FPR
WOPT
/
WWPT
/
WWIT
/
SCHEDULE
VFPPROD
 1 1800 LIQ WCT GOR THP ' ' METRIC BHP /
 1 400 /
 10 110 /
 0 1 /
 0 /
 0 /
 1 1 1 1 120 135 /
 1 2 1 1 120 135 /
 2 1 1 1 220 235 /
 2 2 1 1 220 235 /
WELSPECS
 I1 WATER 1 1 1* WATER /
 P1 EAST 4 4 1* OIL /
 P2 EAST 3 1 1* OIL 3* NO /
 P3 WEST 1 3 1* OIL /
/
COMPDAT
 '*' 2* 1 1 OPEN 2* 0.2 /
/
"""


def keyword(name, *records):
    return "".join([f"{name}\n", *(f" {record} /\n" for record in records), "/\n"])


def steps(days):
    return f"TSTEP\n {days} /\n"


def action(name, condition, body, times=1):
    return keyword("ACTIONX", f"{name} {times}", condition) + body + "ENDACTIO\n"


USUAL = keyword("WCONINJE", "I1 WATER OPEN RATE 90 1* 330") + keyword(
    "WCONPROD", "'P*' OPEN LRAT 3* 30 1* 140"
)
ON_RATE = 'control = "rate"\nbounds = [0, 100]\ninitial = 30'  # producers, in a case file


def deck_model(path, periods, controls, day=0, **well_changes):
    """`controls` are the wells' in the order of `WELLS`."""
    start = START + datetime.timedelta(days=day)
    deck = read_deck(path, periods=periods, report_step=30, start=start).deck
    wells = zip(deck.wells, controls, strict=True)
    wells = [replace(well, control=own, **well_changes.get(well.name, {})) for well, own in wells]
    return replace(deck, wells=tuple(wells))


def run(model, targets):
    """With the control of time steps that survives a field in which nothing flows."""
    return Flow(model, FlowOptions(arguments=STEADY_STEPS)).run(np.array(targets, dtype=float))


def volumes(production):
    """`[total, well]`"""
    series = production.oil, production.water_produced, production.water_injected
    return np.sum(series, axis=2)


def plain_volumes(path, day=0, arguments=()):
    """`[total, well]` from that day on, by the Flow program alone."""
    quick = {"OMP_NUM_THREADS": "1", "OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_pml": "ob1"}
    subprocess.run(
        ["flow", path.name, *STEADY_STEPS, *arguments],
        cwd=path.parent,
        env=os.environ | quick | {"TMPDIR": str(path.parent)},
        check=True,
        capture_output=True,
    )
    header = {key.strip(): array for key, array in resfo.read(path.with_suffix(".SMSPEC"))}
    owners = header.get("NAMES", header.get("WGNAMES"))
    pairs = zip(header["KEYWORDS"], owners, strict=True)
    columns = [(key.decode().strip(), owner.decode().strip()) for key, owner in pairs]
    rows = [array for key, array in resfo.read(path.with_suffix(".UNSMRY")) if key == "PARAMS  "]
    first = next((row for row in rows if abs(row[0] - day) < 1e-3), np.zeros(len(columns)))
    change = rows[-1].astype(float) - first
    return change[[[columns.index((total, well)) for well in WELLS] for total in TOTALS]]
