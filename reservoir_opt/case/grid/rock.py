"""From one realization's maps to a checked grid."""

from collections.abc import Mapping

import numpy as np

from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.grid.faults import Multipliers
from reservoir_opt.case.grid.maps import Map
from reservoir_opt.case.schema import GridSpec
from reservoir_opt.errors import InputError
from reservoir_opt.wording import counted
from simulators.maps import Grid
from simulators.model import Floats

_FRACTIONS = ("porosity", "net_to_gross", "water_saturation")


def build_grid(
    files: CaseFiles, spec: GridSpec, maps: Mapping[str, Map], multipliers: Multipliers
) -> tuple[Grid, Floats]:
    """The grid, and the initial water saturation on it."""
    active = _active_cells(files, maps)
    values = {key: _checked(files, key, found, active) for key, found in maps.items()}
    permx = values["permeability"]
    grid = Grid(
        dx=spec.cell_size[0],
        dy=spec.cell_size[1],
        thickness=values["thickness"],
        permx=permx,
        permy=values.get("permeability_y", permx),
        porosity=values["porosity"],
        net_to_gross=values["net_to_gross"] if "net_to_gross" in maps else np.ones(active.shape),
        active=active,
        multx=multipliers.x,
        multy=multipliers.y,
        rock_compressibility=spec.rock_compressibility,
        origin=spec.origin,
    )
    return grid, values["water_saturation"]


def _active_cells(files: CaseFiles, maps: Mapping[str, Map]) -> np.ndarray:
    active = np.ones(maps["permeability"].values.shape, dtype=bool)
    for key, found in maps.items():
        if key != "water_saturation":
            active &= found.values != 0
    for key, found in maps.items():
        blank = active & np.isnan(found.values)
        if blank.any() and key != "active":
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


def _checked(files: CaseFiles, key: str, found: Map, active: np.ndarray) -> Floats:
    """Outside the reservoir a file may hold anything, such as -999. There the map becomes 0."""
    values = found.values
    remedy = "Correct it, or write 0 where there is no reservoir."
    if key.startswith("permeability"):
        remedy += " If the map is a logarithm, convert it to mD."
    _refuse(found, active & ((values < 0) | np.isinf(values)), f"cannot be used. {remedy}")
    if key in _FRACTIONS:
        inside = values[active]
        if np.median(inside) > 2 and inside.max() <= 100:
            files.warn(
                f"{found.name} reaches {inside.max():g}, so it was read as percent. "
                'Give fractions, or set unit = "%".'
            )
            values = values / 100
        _refuse(found, active & (values > 1), "is above 1. Give a fraction, not a percentage.")
    outside = values[~active]
    if np.all((outside >= 0) & (outside <= values[active].max())):
        return values
    return np.where(active, values, 0.0)


def _refuse(found: Map, bad: np.ndarray, fault: str) -> None:
    if bad.any():
        j, i = np.argwhere(bad)[0]
        cell = (
            "" if found.values.min() == found.values.max() else f" in cell i = {i + 1}, j = {j + 1}"
        )
        negative = "negative " if found.values[j, i] < 0 else ""
        raise InputError(f"{found.name}: the {negative}value {found.values[j, i]:g}{cell} {fault}")
