"""Small decks with a dip and a thrown fault, whose parts a test can replace."""

import numpy as np

from reservoir_opt.case.load import load_case
from reservoir_opt.studies.inputs import as_case

NX, NY, NZ = 7, 4, 4
CELLS = NX * NY * NZ

PVDO = "PVDO\n50 1.15 2.0\n200 1.12 2.3\n400 1.09 2.8 /"
FLUIDS = f"""DENSITY
820 1030 1 /
{PVDO}
PVTW
200 1.02 4e-5 0.5 0 /
ROCK
200 6e-5 /
"""
SWOF = """SWOF
0.2 0 0.9 0.5
0.35 0.03 0.5 1*
0.5 0.11 0.2 0.1
0.65 0.25 0.05 0.03
0.8 0.45 0 0
1 1 0 0 /
"""
WELLS = """WELSPECS
I1 G 1 1 1* WATER /
I2 G 7 4 1* WATER /
P1 G 3 4 1* OIL /
P2 G 5 1 1* OIL /
/
COMPDAT
'I*' 2* 1 4 OPEN 2* 0.2 /
'P*' 2* 1 3 OPEN 2* 0.2 /
/
"""
CONTROLS = """WCONPROD
'P*' OPEN LRAT 3* 60 1* 100 /
/
WCONINJE
'I*' WATER OPEN RATE 62 1* 300 /
/
"""
LIVE_OIL = {
    "runspec": "GAS\nDISGAS\n",
    "fluids": FLUIDS.replace(PVDO, "")
    + "PVTO\n20 40 1.08 3 /\n60 120 1.2 2\n320 1.17 2.4 /\n120 240 1.35 1.5\n400 1.32 1.7 /\n/\n"
    "PVDG\n20 0.05 0.013\n200 0.005 0.02\n400 0.003 0.03 /\n",
    "curves": SWOF + "SGOF\n0 0 0.9 0\n0.6 0.5 0 0\n0.8 0.8 0 0 /\n",
    "solution": "EQUIL\n2010 200 2026 0 1900 0 1 0 0 /\nRSVD\n1900 60\n2100 60 /\n",
}
INJECTORS = '[wells.injectors]\ncontrol = "rate"\nbounds = [0.0, 130.0]\nbhp_limit = 300.0\n'
PRODUCERS = '[wells.producers]\ncontrol = "rate"\nbounds = [0.0, 120.0]\nbhp_limit = 100.0\n'


def array(keyword, values):
    return f"{keyword}\n" + "\n".join(f"{value:.7g}" for value in np.ravel(values)) + " /\n"


def geometry(throw=5.0, heights=(4, 4, 4, 4)):
    pillars = [
        [50 * i, 50 * j, 1900, 50 * i, 50 * j, 2100] for j in range(NY + 1) for i in range(NX + 1)
    ]
    k, base, _, _, i, east = np.indices((NZ, 2, NY, 2, NX, 2))
    depths = 2000 + np.cumsum([0, *heights])[k + base] + 1.5 * (i + east) + throw * (i >= 4)
    return array("COORD", pillars) + array("ZCORN", depths)


def permeability(seed):
    return array("PERMX", np.random.default_rng(seed).lognormal(5, 0.7, CELLS))


def write_deck(folder, seed=0, **parts):
    """Gives the case file. Any of the parts below can be given in place of its default."""
    p = {
        "units": "METRIC",
        "runspec": "",
        "geometry": geometry(),
        "grid": "",
        "edit": "",
        "fluids": FLUIDS,
        "curves": SWOF,
        "regions": "",
        "solution": "EQUIL\n2010 200 2026 0 4* 0 /\n",
        "wells": WELLS,
        "schedule": CONTROLS,
        "control": INJECTORS,
        "periods": "periods = [200, 300]",
        "tables": "",
    } | parts
    folder.mkdir(exist_ok=True)
    (folder / "PERMX.INC").write_text(permeability(seed))
    (folder / "FIELD.DATA").write_text(
        f"RUNSPEC\nDIMENS\n{NX} {NY} {NZ} /\n{p['units']}\nOIL\nWATER\nWELLDIMS\n5 8 3 5 /\n"
        f"{p['runspec']}START\n1 JAN 2030 /\nGRID\n{p['geometry']}INCLUDE\nPERMX.INC /\n"
        f"PORO\n{CELLS}*0.2 /\nCOPY\nPERMX PERMY /\nPERMX PERMZ /\n/\n"
        f"MULTIPLY\nPERMY 0.6 /\nPERMZ 0.1 /\n/\n{p['grid']}EDIT\n{p['edit']}"
        f"PROPS\n{p['fluids']}{p['curves']}REGIONS\n{p['regions']}SOLUTION\n{p['solution']}"
        f"SUMMARY\nFOIP\nSCHEDULE\n{p['wells']}{p['schedule']}"
    )
    (folder / "case.toml").write_text(
        f'format = 1\n[simulator]\ndeck = "FIELD.DATA"\n{p["control"]}[schedule]\n{p["periods"]}\n'
        "[economics]\noil_price = 400\nwater_production_cost = 50\nwater_injection_cost = 40\n"
        f"{p['tables']}"
    )
    return folder / "case.toml"


def built_case(folder, seed=0, **parts):
    return as_case(load_case(write_deck(folder, seed, **parts)), "builtin")
