"""A 2-D `Model` as a deck with the same physics."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np

from simulators.deck.block import Block
from simulators.deck.controls import array, number, table
from simulators.deck.lexer import Lexer
from simulators.deck.schedule import MONTHS, Event
from simulators.deck.template import Template, summary_request
from simulators.maps import MapModel, RelPerm, label_compartments
from simulators.model import Floats, Ints, Well

NAME_LENGTH = 8  # what a summary file holds of a well's name
_PLAIN_NAME = re.compile(rf"(?!.*--)[A-Za-z0-9][A-Za-z0-9_.#+-]{{0,{NAME_LENGTH - 1}}}")
# Long time steps smear the water front.
_LONGEST_STEP = 31.0  # days
_FEWEST_STEPS = 48
# Flow needs these, but with every cell at one depth they have no effect.
_DEPTH = 2000.0
_DENSITIES = {"metric": "850 1000 1", "field": "53 62.4 0.06"}


def model_template(model: MapModel, refinement: int = 1) -> Template:
    """`refinement` divides the longest time step that Flow may take."""
    schedule = model.schedule
    if any(well.control == "bhp" for well in model.wells):
        # Such wells stop and start with the pressure, which Flow notices only between steps.
        refinement = max(refinement, 2)
    longest_step = min(_LONGEST_STEP, sum(schedule.periods) / _FEWEST_STEPS) / refinement
    names = deck_names(model.wells)
    regions = _regions(model)
    sections = [_runspec(model, int(regions.max())), _grid(model), _props(model)]
    sections += [f"REGIONS\n{array('FIPNUM', regions.ravel().tolist())}", _solution(model)]
    summary = f"SUMMARY\nFOPT\nFWPT\nFWIT\nFOPR\nFWPR\nFWIR\nRPR\n/\n{summary_request(model.wells)}"
    head = "\n".join([*sections, summary, "SCHEDULE\n"])
    return Template(
        head=[Block(head)],
        events=[Event(0.0, list(Lexer("SCHEDULE").split(_wells(model.wells, names))))],
        first_day=0.0,
        wells=model.wells,
        names=names,
        schedule=schedule,
        regions=tuple(int(regions[well.j, well.i]) for well in model.wells),
        substeps=math.ceil(np.diff(schedule.report_edges).max() / longest_step - 1e-9),
        placement="Include this file in the SCHEDULE section, after WELSPECS and COMPDAT.",
    )


def deck_names(wells: Sequence[Well]) -> tuple[str, ...]:
    """Each well's own name if a deck can hold it, or else a distinct likeness of it."""
    taken = {well.name for well in wells if _PLAIN_NAME.fullmatch(well.name)} | {"FIELD"}
    clashes: Counter[str] = Counter()
    names = []
    for well in wells:
        name = well.name
        if not _PLAIN_NAME.fullmatch(name) or name == "FIELD":
            letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
            name = stem = "_".join(re.findall(r"[A-Za-z0-9]+", letters))[:NAME_LENGTH] or "W"
            while name in taken:
                clashes[stem] += 1
                suffix = f"_{clashes[stem]}"
                name = stem[: NAME_LENGTH - len(suffix)] + suffix
            taken.add(name)
        names.append(name)
    return tuple(names)


def summary_name(name: str) -> str:
    """What is left of a name in a summary file."""
    return name.encode()[:NAME_LENGTH].decode(errors="replace").strip()


def _regions(model: MapModel) -> Ints:
    """A number from 1 for each compartment that has wells, and one more for all other cells."""
    labels = label_compartments(model.grid)
    with_wells = np.unique(model.compartments())
    places = np.where(
        np.isin(labels, with_wells), np.searchsorted(with_wells, labels), len(with_wells)
    )
    return places + 1


def _runspec(model: MapModel, regions: int) -> str:
    ny, nx = model.grid.shape
    start, wells = model.schedule.start, len(model.wells)
    return (
        f"RUNSPEC\nDIMENS\n{nx} {ny} 1 /\n{model.units.name.upper()}\nOIL\nWATER\nUNIFOUT\n"
        f"TABDIMS\n1 1 {len(_curves(model.relperm))} 1* {regions} /\nREGDIMS\n{regions} /\n"
        f"WELLDIMS\n{wells} 1 1 {wells} /\nACTDIMS\n{wells} /\n"
        f"START\n{start.day} {MONTHS[start.month - 1]} {start.year} /\n"
    )


def _grid(model: MapModel) -> str:
    grid = model.grid
    height = grid.thickness[grid.active].max()
    constants = {"DX": grid.dx, "DY": grid.dy, "DZ": height, "TOPS": _DEPTH}
    maps = {
        "ACTNUM": grid.active.astype(float),
        "PORO": grid.porosity,
        "NTG": grid.net_to_gross * grid.thickness / height,
        "PERMX": grid.permx,
        "PERMY": grid.permy,
        "MULTX": grid.multx,
        "MULTY": grid.multy,
    }
    return "".join(
        [
            "GRID\n-- One flat layer: NTG includes each cell's share of the greatest thickness.\n",
            *(f"{key}\n{grid.active.size}*{number(value)} /\n" for key, value in constants.items()),
            *(_map(key, values, model) for key, values in maps.items()),
            table("COPY", ["PERMX PERMZ"]),
        ]
    )


def _map(keyword: str, values: Floats, model: MapModel) -> str:
    return array(keyword, np.where(model.grid.active, values, 0.0).ravel().tolist())


def _props(model: MapModel) -> str:
    pressure = model.initial_pressure
    fluids = [
        array(keyword, [pressure, fluid.volume_factor, fluid.compressibility, fluid.viscosity, 0])
        for keyword, fluid in (("PVCDO", model.oil), ("PVTW", model.water))
    ]
    return "".join(
        [
            f"PROPS\nDENSITY\n{_DENSITIES[model.units.name]} /\n",
            *fluids,
            array("ROCK", [pressure, model.grid.rock_compressibility]),
            "SWOF\n",
            *(f"{' '.join(map(number, row))} 0\n" for row in _curves(model.relperm)),
            "/\n",
        ]
    )


def _curves(relperm: RelPerm) -> Floats:
    """Rows of sw, krw and kro. Flow needs each curve to reach 0, which a table may not."""
    sw = relperm.sw
    if relperm.krw[0] > 0:
        sw = np.union1d(sw, [0.0, 0.001])
    if relperm.kro[-1] > 0:
        sw = np.union1d(sw, [0.999, 1.0])
    krw, kro = (np.interp(sw, relperm.sw, curve) for curve in (relperm.krw, relperm.kro))
    krw[0] = kro[-1] = 0.0
    return np.column_stack([sw, krw, kro])


def _solution(model: MapModel) -> str:
    pressure, saturation = model.state
    note = "-- As the replay of the production history left them.\n" if model.replay else ""
    maps = array("PRESSURE", pressure.ravel().tolist()) + _map("SWAT", saturation, model)
    return f"SOLUTION\n{note}{maps}"


def _wells(wells: Sequence[Well], names: Sequence[str]) -> str:
    heads, connections = [], []
    for well, name in zip(wells, names, strict=True):
        phase = "WATER" if well.kind == "injector" else "OIL"
        heads.append(f"'{name}' 'WELLS' {well.i + 1} {well.j + 1} 1* {phase} 2* SHUT NO")
        connections.append(
            f"'{name}' 2* 1 1 OPEN 2* {number(2 * well.radius)} 1* {number(well.skin)}"
        )
    return table("WELSPECS", heads) + table("COMPDAT", connections)
