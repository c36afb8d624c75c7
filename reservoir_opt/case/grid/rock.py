"""From one realization's maps to a checked grid."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.grid.map_files import Map, MapFiles
from reservoir_opt.case.schema import RealizationSpec
from reservoir_opt.errors import InputError
from reservoir_opt.wording import counted
from simulators.frame import Frame
from simulators.maps import Grid
from simulators.model import Floats

_FRACTIONS = ("porosity", "net_to_gross", "water_saturation")
# A map's largest value may be a null if it is at least this, and so many times the next.
_SUSPECT = {"permeability": 9999, "permeability_y": 9999, "thickness": 999, "active": 99}
_APART = 5


def build_grid(
    files: CaseFiles, maps: Mapping[str, Map], frame: Frame, compressibility: float
) -> tuple[Grid, Floats]:
    """The grid as yet without its place and faults, and the initial water saturation on it."""
    active = active_cells(files, maps)
    values = {key: checked(files, key, found, active) for key, found in maps.items()}
    permx = values["permeability"]
    no_faults = np.broadcast_to(1.0, active.shape)
    grid = Grid(
        dx=frame.dx,
        dy=frame.dy,
        thickness=values["thickness"],
        permx=permx,
        permy=values.get("permeability_y", permx),
        porosity=values["porosity"],
        net_to_gross=values["net_to_gross"] if "net_to_gross" in maps else np.ones(active.shape),
        active=active,
        multx=no_faults,
        multy=no_faults,
        rock_compressibility=compressibility,
    )
    return grid, values["water_saturation"]


def with_own_rock(files: CaseFiles, sources: MapFiles, grid: Grid, own: RealizationSpec) -> Grid:
    """With a realization's compressibility and multipliers."""
    grid = replace(grid, rock_compressibility=own.rock_compressibility or grid.rock_compressibility)
    if own.multipliers is None:
        return grid
    times = {}
    for key, spec in own.multipliers:
        if spec:
            read = sources.read if spec.file else sources.constant
            found = read(f"multipliers.{key}", spec, grid.shape)
            if found.values.shape != grid.shape:
                ny, nx = grid.shape
                raise InputError(f"{found.name} does not fit the grid. Give {ny} rows of {nx}.")
            usable = (found.values > 0) & np.isfinite(found.values)
            _refuse(found, grid.active & ~usable, "is no multiplier. Give a number above 0.")
            times[key] = np.where(grid.active, found.values, 1.0)
    along_x = times.get("permeability", ones := np.ones(grid.shape))
    grid = grid.multiplied(
        along_x, times.get("permeability_y", along_x), times.get("porosity", ones)
    )
    if grid.porosity[grid.active].max() > 1:
        raise files.error("multipliers.porosity takes the porosity above 1. Lower it.")
    return grid


def active_cells(files: CaseFiles, maps: Mapping[str, Map]) -> np.ndarray:
    active = np.ones(maps["permeability"].values.shape, dtype=bool)
    if "active" in maps:
        active &= ~np.isnan(maps["active"].values)
    for key, found in maps.items():
        if key != "water_saturation":
            active &= found.values != 0
    for found in maps.values():
        blank = active & np.isnan(found.values)
        if blank.any():
            files.warn(
                f"{found.name} has no value in {counted(int(blank.sum()), 'cell')}, "
                "taken to be outside the reservoir."
            )
        active &= ~blank
    if not active.any():
        raise files.error(
            "no cell is reservoir. A cell needs permeability, porosity and thickness above 0."
        )
    return active


def why_inactive(maps: Mapping[str, Map], i: int, j: int) -> str:
    """The map that takes a well's cell out of the reservoir, and the remedy."""
    for key, found in maps.items():
        here, flipped = found.values[[j, -1 - j], i]
        if np.isnan(here) or (here == 0 and key != "water_saturation"):
            advice = f"{found.name} has 0 or no value there. Move the well, or correct the map."
            if flipped > 0 and not found.south_first:
                advice += ' If its first row is north, write { file = "...", first_row = "north" }.'
            return advice
    return ""


def checked(files: CaseFiles, key: str, found: Map, active: np.ndarray) -> Floats:
    """Outside the reservoir a file may hold anything, such as -999. There the map becomes 0."""
    values = found.values
    remedy = "Correct it" + ", or give it as the map's `null`" * bool(found.form) + "."
    if key.startswith("permeability") and found.form:
        remedy += " If the map is a logarithm, convert it to mD."
    _refuse(found, active & ((values < 0) | np.isinf(values)), f"cannot be used. {remedy}")
    if key in _FRACTIONS:
        inside = values[active]
        if np.median(inside) > 2 and inside.max() <= 100:
            files.warn(
                f"{found.name} reaches {inside.max():g}, so it was read as percent. "
                + "If it is the net thickness, name it as thickness. " * (key == "net_to_gross")
                + 'If it is in percent, set unit = "%".'
            )
            values = values / 100
        _refuse(found, active & (values > 1), "is above 1. Give a fraction, not a percentage.")
    _warn_of_unknown_null(files, key, found, values[active])
    outside = values[~active]
    if np.all((outside >= 0) & (outside <= values[active].max())):
        return values
    return np.where(active, values, 0.0)


def _warn_of_unknown_null(files: CaseFiles, key: str, found: Map, inside: Floats) -> None:
    top = inside.max()
    if top < _SUSPECT.get(key, np.inf):
        return
    rest = inside[inside < top]
    if top > _APART * rest.max() if len(rest) else key == "active":
        files.warn(
            f"{found.name} has {top:g} in {counted(len(inside) - len(rest), 'cell')}, far above the"
            f" rest. If that stands for no value, give the map null = {top:g}."
        )


def _refuse(found: Map, bad: np.ndarray, fault: str) -> None:
    if bad.any():
        *layer, j, i = place = tuple(np.argwhere(bad)[0])
        value = found.values[place]
        cell = f" in cell i = {i + 1}, j = {j + 1}"
        cell += f" of the averaged layer {layer[0] + 1}" if layer else ""
        cell = "" if found.values.min() == found.values.max() else cell
        negative = "negative " if value < 0 else ""
        raise InputError(f"{found.name}: the {negative}value {value:g}{cell} {fault}")
