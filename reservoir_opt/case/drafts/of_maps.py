"""A first case for a wells table and maps. They say nothing of fluids, so those are stand-ins."""

import datetime
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from reservoir_opt.case.drafts.draft import BHP_SHARE, USUAL_DAYS, CaseDraft, flooding_rate, rounded
from reservoir_opt.case.drafts.map_survey import FoundMap, Given, curves_in, maps_in, wells_in
from reservoir_opt.case.drafts.of_history import HistoryDraft, production_in
from reservoir_opt.case.wells.columns import control_in, kind_in
from reservoir_opt.errors import InputError
from reservoir_opt.readers.rows import Row
from simulators.model import FIELD, METRIC, Floats, Units

_BUDGET = 500  # seconds to minutes on the built-in simulator
_POROSITY = 0.2
_HEADROOM = 1.25  # over the highest rate in a history
_USUAL = {  # of a light oil at about 2,500 m
    "metric": {"cell": 50.0, "thickness": 10.0, "pressure": 250.0, "oil": 1e-4, "water": 4e-5},
    "field": {"cell": 150.0, "thickness": 30.0, "pressure": 3600.0, "oil": 7e-6, "water": 3e-6},
}
_COREY = {"swc": 0.2, "sor": 0.2, "krw": 0.6, "kro": 0.9, "nw": 2.0, "no": 2.0}
_FIELD_UNITS = ("ft", "feet", "foot", "psi", "stb", "bbl", "bpd")
_LEAST_SPAN = 0.4  # of a map, along x or y, that its wells are expected to cover
_USUAL_CELLS = (50, 50)  # only to size the bounds, while the map's shape is unknown


def draft_of_maps(files: Sequence[Given], path: Path, given: Units | None) -> CaseDraft:
    production = production_in([file for key, file in files if not key])
    files = [given for given in files if not production or given != ("", production.path)]
    paths = [file for key, file in files if not key]
    (wells, rows), relperm = wells_in(paths), curves_in(paths)
    stated = " ".join(rows[0].layout.units.values()).lower()
    stated = stated or "bbl" * bool(production and production.in_barrels)
    units = given or (FIELD if any(unit in stated for unit in _FIELD_UNITS) else METRIC)
    maps = maps_in(files, rows[0], units)
    names = [row.text("name") for row in rows]
    history = HistoryDraft(production.path, units, names) if production else None

    draft, usual = CaseDraft(path, path.resolve().parent.name or "field"), _USUAL[units.name]
    sure = bool(given or rows[0].layout.units.get("x") == units.length)
    draft.guess("units", units.name, '"metric" is m, bar and m³; "field" is ft, psi and stb', sure)
    pore_volume = _grid(draft, {key: own[0] for key, own in maps.items()}, rows, units)
    for fluid, viscosity in (("oil", 3.0), ("water", 0.5)):
        draft.table(fluid, "this and [water] are stand-ins, for a light oil" * (fluid == "oil"))
        draft.give("viscosity", viscosity, "cP")
        draft.give("compressibility", usual[fluid], f"per {units.pressure}")
        draft.give("volume_factor", 1.0, "reservoir over surface volume")
    if relperm:
        draft.table("relperm")
        draft.give("file", draft.relative(relperm))
    else:
        draft.table("relperm", "stand-ins. For a table or SWOF, give `file` in their place")
        for key, value in _COREY.items():
            draft.give(key, value)
    pressures = _pressures(rows, units)
    recorded = {kind: history.pressures(kind) if history else [] for kind in pressures}
    pressures = {kind: own + recorded[kind] for kind, own in pressures.items()}
    pressure = _initial_pressure(pressures, usual["pressure"])
    draft.table("initial")
    before = ", from before the history" * bool(history)
    draft.guess("pressure", pressure, f"a stand-in, in {units.pressure}{before}")
    if "water_saturation" in maps:
        _map(draft, maps["water_saturation"][0])

    if history:
        history.write(draft)
    basis = "the history's, not the equipment's" if history else "stand-ins"
    draft.table("wells", f"the bounds and BHP limits below are {basis}")
    draft.give("file", draft.relative(wells))
    typed = any(map(kind_in, rows))
    for kind, share in BHP_SHARE.items():
        count = len({row.text("name") for row in rows if kind_in(row) == kind or not typed})
        if not count and all(map(kind_in, rows)):
            continue
        draft.table(f"wells.{kind}s")
        if not typed and kind == "injector" and history and (injectors := history.injectors()):
            draft.give("names", injectors, "those that last injected")
        elif not typed and kind == "injector":
            draft.note("The table gives no types, so name the injectors. The rest are producers:")
            draft.offer('names = ["I*"]')
        draft.note("For each well whose row in the table does not say otherwise.")
        draft.give("control", "rate", 'or "bhp"')
        rate = flooding_rate(pore_volume * units.volume_per_cubic_length, USUAL_DAYS, count)
        if history and (highest := history.highest_rate(kind)):
            draft.note(
                "Each starts from its latest rate in the history, unless you give `initial`."
            )
            rate = rounded(_HEADROOM * highest)
        draft.give("bounds", (0.0, rate), units.rate)
        limits = [*([] if recorded[kind] else [rounded(share * pressure)]), *pressures[kind]]
        limit = max(limits) if kind == "injector" else min(limits)
        draft.give("bhp_limit", limit, units.pressure)
    if history:
        draft.table("schedule", "the length is a stand-in. The plan starts where the history ends")
    else:
        draft.table("schedule", "the start and the length are stand-ins")
        draft.give("start", datetime.date(datetime.date.today().year + 1, 1, 1))
    draft.periods(USUAL_DAYS, "six years")
    if history and (injected := history.latest_injection()):
        draft.note("To inject no more than the field does today:")
        draft.offer("[limits]", f"water_injection = {math.ceil(injected):.1f}")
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
        basis = "with the origin a guess from the wells' positions" if len(points) else "a stand-in"
        draft.guess("cell_size", size, f"{units.length} along x and y, {basis}")
    if len(points) and not any(header.placed for header in headers):
        question = "the map's south-west corner, from the wells' positions"
        draft.guess("origin", origin, question, sure=not (headers or any(origin)))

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
    draft.give("rock_compressibility", usual["water"], f"per {units.pressure}, usual for sandstone")
    porosity = mean("porosity") or _POROSITY
    porosity /= 100 if porosity > 1 else 1
    return float(active.sum() * math.prod(size) * (thickness or usual["thickness"]) * porosity)


def _map(draft: CaseDraft, found: FoundMap) -> None:
    """What is in doubt for several maps is asked once."""
    spec, read = found.spec | {"file": draft.relative(found.spec["file"])}, found.map
    doubts = ["taken for this, in mD"] * found.guessed
    doubts += ["all layers are averaged"] * ("layers" in spec)
    doubts += [f"the unit of {found.key} is from its name"] * ("unit" in spec)
    if read and not (read.south_first or read.header or read.form in ("GRDECL", "GSLIB")):
        doubts.append('where a first row is north, write { file = "…", first_row = "north" }')
    new = [doubt for doubt in doubts if doubt not in draft.text]
    draft.guess(found.key, spec if len(spec) > 1 else spec["file"], "; ".join(new), sure=not new)


def _realizations(draft: CaseDraft, maps: Mapping[str, list[FoundMap]]) -> None:
    """Several maps of one property are as many geologies."""
    several = {key: own for key, own in maps.items() if len(own) > 1}
    if len(counts := {len(own) for own in several.values()}) > 1:
        listed = ", ".join(f"{len(own)} of {key}" for key, own in several.items())
        raise InputError(f"The maps are {listed}. Give one of each, or one for each realization.")
    for number in range(max(counts, default=0)):
        question = "several maps of one property are taken for geologies, and not for layers"
        draft.table("[realizations]", question * (number == 0))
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
    return rounded(lowest / BHP_SHARE["producer"] or highest / BHP_SHARE["injector"]) or usual
