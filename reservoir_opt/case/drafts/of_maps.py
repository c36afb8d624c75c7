"""A first case for a wells table and maps. They say nothing of fluids, so those are stand-ins."""

import datetime
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from reservoir_opt.case.drafts.draft import USUAL_DAYS, CaseDraft, flooding_rate, rounded
from reservoir_opt.case.drafts.map_survey import FoundMap, maps_in, survey
from reservoir_opt.case.wells.columns import control_in, kind_in
from reservoir_opt.errors import InputError
from reservoir_opt.readers.rows import Row
from simulators.model import FIELD, METRIC, Floats, Units

_BUDGET = 500  # seconds to minutes on the built-in simulator
_POROSITY = 0.2
_USUAL = {  # of a light oil at about 2,500 m
    "metric": {"cell": 50.0, "thickness": 10.0, "pressure": 250.0, "oil": 1e-4, "water": 4e-5},
    "field": {"cell": 150.0, "thickness": 30.0, "pressure": 3600.0, "oil": 7e-6, "water": 3e-6},
}
_COREY = {"swc": 0.2, "sor": 0.2, "krw": 0.6, "kro": 0.9, "nw": 2.0, "no": 2.0}
_BHP_SHARE = {"injector": 1.4, "producer": 0.6}  # of the initial pressure
_FIELD_UNITS = ("ft", "feet", "foot", "psi", "stb", "bbl", "bpd")
_LEAST_SPAN = 0.4  # of a map, along x or y, that its wells are expected to cover
_USUAL_CELLS = (50, 50)  # only to size the bounds, while the map's shape is unknown


def draft_of_maps(paths: Sequence[Path], path: Path, given: Units | None) -> CaseDraft:
    files = survey(paths)
    stated = " ".join(files.rows[0].layout.units.values()).lower()
    units = given or (FIELD if any(unit in stated for unit in _FIELD_UNITS) else METRIC)
    maps: dict[str, list[FoundMap]] = {}
    for found in maps_in(files.others, files.wells, units):
        maps.setdefault(found.key, []).append(found)
    if "permeability" not in maps:
        taken = "".join(f" {own[0].spec['file']} is taken for {key}." for key, own in maps.items())
        raise InputError(f"No file gives the permeability. Add a map of it.{taken}")

    draft, usual = CaseDraft(path, path.resolve().parent.name or "field"), _USUAL[units.name]
    if given:
        draft.give("units", units.name)
    else:
        draft.guess("units", units.name, '"metric" is m, bar and m³; "field" is ft, psi and stb')
    pore_volume = _grid(draft, {key: own[0] for key, own in maps.items()}, files.rows, units)
    for fluid, viscosity in (("oil", 3.0), ("water", 0.5)):
        draft.table(fluid)
        draft.guess("viscosity", viscosity, "a stand-in, in cP")
        draft.guess("compressibility", usual[fluid], f"a stand-in, per {units.pressure}")
        draft.guess("volume_factor", 1.0, "a stand-in: reservoir over surface volume")
    draft.table("relperm")
    if files.relperm:
        draft.give("file", draft.relative(files.relperm))
    else:
        draft.note("Corey's curves. For a table or SWOF, give `file` in their place.")
        for key, value in _COREY.items():
            draft.guess(key, value, "a stand-in")
    pressures = _pressures(files.rows, units)
    pressure = _initial_pressure(pressures, usual["pressure"])
    draft.table("initial")
    draft.guess("pressure", pressure, f"a stand-in, in {units.pressure}")
    if "water_saturation" in maps:
        _map(draft, maps["water_saturation"][0])

    draft.table("wells")
    draft.give("file", draft.relative(files.wells))
    typed = any(map(kind_in, files.rows))
    for kind, share in _BHP_SHARE.items():
        count = len({row.text("name") for row in files.rows if kind_in(row) == kind or not typed})
        if not count and all(map(kind_in, files.rows)):
            continue
        draft.table(f"wells.{kind}s")
        if not typed and kind == "injector":
            draft.note("The table gives no types, so name the injectors. The rest are producers:")
            draft.offer('names = ["I*"]')
        draft.note("For each well whose row in the table does not say otherwise.")
        draft.give("control", "rate", 'or "bhp"')
        rate = flooding_rate(pore_volume * units.volume_per_cubic_length, USUAL_DAYS, count)
        draft.guess("bounds", (0.0, rate), f"a stand-in, in {units.rate}")
        limits = [rounded(share * pressure), *pressures[kind]]
        limit = max(limits) if kind == "injector" else min(limits)
        draft.guess("bhp_limit", limit, f"a stand-in, in {units.pressure}")
    draft.table("schedule")
    draft.guess("start", datetime.date(datetime.date.today().year + 1, 1, 1), "a stand-in")
    draft.periods(USUAL_DAYS, "a stand-in")
    draft.economics(units, has_gas=False)
    draft.optimizer(_BUDGET)
    _realizations(draft, maps)
    return draft


def _grid(
    draft: CaseDraft, maps: Mapping[str, FoundMap], rows: Sequence[Row], units: Units
) -> float:
    """Gives a rough pore volume, in cubic lengths."""
    usual, read = _USUAL[units.name], {key: own.map for key, own in maps.items() if own.map}
    draft.table("grid")
    for key, found in maps.items():
        if key != "water_saturation":
            _map(draft, found)
    if "permeability" in read:
        values = read["permeability"].values
        active = (values > 0).reshape(-1, *values.shape[-2:]).sum(axis=0) > 0
    else:
        active = np.full(_USUAL_CELLS, True)
        draft.note("The map is a plain list, so say how many cells lie along x and along y:")
        draft.offer("cells = [60, 40]")
    headers = [found.header for found in read.values() if found.header]
    if headers:
        size = headers[0].frame.dx, headers[0].frame.dy
        draft.note(f"The maps give the cells' size: {size[0]:.6g} × {size[1]:.6g} {units.length}.")
    points = _positions(rows, units)
    side, origin = _fitted(points, active, size if headers else None, usual["cell"])
    if not headers:
        size = side
        basis = "a guess from the wells' positions" if len(points) else "a stand-in"
        draft.guess("cell_size", size, f"{units.length} along x and y, {basis}")
    if len(points) and not any(header.placed for header in headers):
        draft.guess("origin", origin, "the map's south-west corner, a guess from the wells")

    def mean(key: str) -> float | None:
        values = read[key].values if key in read else np.empty(0)
        return float(values[values > 0].mean()) if (values > 0).any() else None

    if "porosity" not in maps:
        draft.guess("porosity", _POROSITY, "a stand-in; a number or a map")
    thickness = mean("thickness")
    if thickness:
        thickness *= math.prod(read["thickness"].values.shape[:-2])  # of all the layers
    elif "thickness" not in maps:
        draft.guess("thickness", usual["thickness"], f"a stand-in, in {units.length}; or a map")
    draft.guess("rock_compressibility", usual["water"], f"a stand-in, per {units.pressure}")
    porosity = mean("porosity") or _POROSITY
    porosity /= 100 if porosity > 1 else 1
    return float(active.sum() * math.prod(size) * (thickness or usual["thickness"]) * porosity)


def _map(draft: CaseDraft, found: FoundMap) -> None:
    spec = found.spec | {"file": draft.relative(found.spec["file"])}
    doubts = ["taken for this, in mD"] * (not found.named)
    doubts += ["all layers are averaged"] * ("layers" in spec)
    if found.map and not (found.map.south_first or found.map.indexed or found.map.header):
        doubts.append('if its first row is north, write { file = "…", first_row = "north" }')
    value = spec if len(spec) > 1 else spec["file"]
    if doubts:
        draft.guess(found.key, value, "; ".join(doubts))
    else:
        draft.give(found.key, value)


def _realizations(draft: CaseDraft, maps: Mapping[str, list[FoundMap]]) -> None:
    """Several maps of one property are as many geologies."""
    several = {key: own for key, own in maps.items() if len(own) > 1}
    if len(counts := {len(own) for own in several.values()}) > 1:
        listed = ", ".join(f"{len(own)} of {key}" for key, own in several.items())
        raise InputError(f"The maps are {listed}. Give one of each, or one for each realization.")
    for number in range(max(counts, default=0)):
        draft.table("[realizations]")
        draft.guess("name", str(number + 1), "several maps of one property are taken for geologies")
        for own in several.values():
            _map(draft, own[number])


def _positions(rows: Sequence[Row], units: Units) -> Floats:
    """`[well, x or y]`. A faulty cell is left for the reading of the case to name."""
    points = []
    for row in rows:
        for pair in (("bottom_x", "bottom_y"), ("x", "y")):
            with suppress(InputError):
                point = [row.number(key, units.length) for key in pair]
                if None not in point:
                    points.append(point)
                    break
    return np.array(points, dtype=float).reshape(-1, 2)


def _fitted(
    points: Floats, active: NDArray[np.bool_], size: tuple[float, float] | None, usual: float
) -> tuple[tuple[float, float], tuple[float, float]]:
    """A cell size and an origin, at best such that every well stands in the middle of rock."""
    if not len(points):
        return size or (usual, usual), (0.0, 0.0)
    cells = np.array(active.shape[::-1])
    low, high = points.min(axis=0), points.max(axis=0)
    # Wells at cell centres, counted from 0, 0, are all odd multiples of half a cell.
    half = np.gcd.reduce(np.round(points * 1000).astype(np.int64), axis=0) / 1000
    reach = rounded(float(((high - low) / cells).max()) * 1.25) or usual
    sides = [*(np.full(2, 2 * half.min() / odd) for odd in (7, 5, 3, 1)), 2 * half]
    sides.append(np.full(2, rounded(float(((low + high) / cells).max()))))
    sides = [side for side in sides if (high - low > _LEAST_SPAN * cells * side).any()]
    options = [(side, np.zeros(2)) for side in ([np.array(size)] if size else sides)]
    for growth in (1.0,) if size else (1.0, 1.2, 1.5, 2.0, 3.0):
        side = np.array(size) if size else np.full(2, rounded(growth * reach))
        options.append((side, np.round((low + high - cells * side) / 2)))

    def misplaced(option: tuple[Floats, Floats]) -> int:
        side, origin = option
        index = np.floor((points - origin) / np.maximum(side, 1e-9))
        if not ((index >= 0) & (index < cells)).all():
            return len(points) + 1
        i, j = index.astype(int).T
        return int((~active[j, i]).sum())

    (dx, dy), (x, y) = (values.tolist() for values in min(options, key=misplaced))
    return (dx, dy), (x, y)


def _pressures(rows: Sequence[Row], units: Units) -> dict[str, list[float]]:
    """Every BHP that the table gives, by type of well."""
    found: dict[str, list[float]] = {"injector": [], "producer": []}
    for row in rows:
        with suppress(InputError):
            keys = ["bhp_limit", "min_bhp", "max_bhp"]
            keys += ["lower", "upper"] * (control_in(row) == "bhp")
            values = (row.number(key, units.pressure) for key in keys)
            found.get(kind_in(row) or "", []).extend(v for v in values if v and v > 0)
    return found


def _initial_pressure(pressures: Mapping[str, list[float]], usual: float) -> float:
    """One at which the table's limits let the wells flow."""
    lowest, highest = min(pressures["producer"], default=0), max(pressures["injector"], default=0)
    if lowest and highest:
        return rounded((lowest + highest) / 2)
    return rounded(lowest / _BHP_SHARE["producer"] or highest / _BHP_SHARE["injector"]) or usual
