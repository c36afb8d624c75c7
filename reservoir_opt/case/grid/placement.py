"""The grid's cell size, origin and rotation, from the case's keys and its maps' headers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.grid.map_files import Map
from reservoir_opt.case.grid.orientation import NEAR, coincide, describe, with_j_reversed
from reservoir_opt.case.schema import GridSpec
from reservoir_opt.errors import InputError
from reservoir_opt.readers.maps.file_map import Header
from simulators.frame import Frame

_SAME_SIZE = 1e-3  # relative: a size typed to four digits is the header's
_SAME_TURN = 0.05  # degrees
_DEGREES = 0.05  # no reservoir cell is so few metres or feet wide; in degrees it is 5 km
_FOOT = 0.3048


@dataclass(frozen=True)
class Placement:
    frame: Frame
    warning: str = ""  # if this is taken because nothing before it fits
    doubt: str = ""  # a warning, if this fits too and gives another result
    prevails: bool = False  # it is then the one taken


def placements(
    files: CaseFiles,
    grid: GridSpec,
    shape: tuple[int, ...],
    leader: Map | None,
    headers: Mapping[Header, str],
) -> list[Placement]:
    """Where the grid lies, and then what else the wells' positions may be measured from."""
    if leader and leader.header:
        headers = {leader.header: leader.name, **headers}
    dx, dy = grid.cell_size[:2] if grid.cell_size else _size_in(files, headers)
    plain = Frame(shape[1], shape[0], dx, dy, grid.origin, grid.rotation or 0.0)
    for header, name in headers.items():
        _check(files, grid, plain, header, name)
    if not (leader and leader.header):
        return [Placement(plain)]
    stated = _readings(grid, plain, leader.header)
    first, *others = (_merged(grid, plain, frame) for frame in stated)
    found = [Placement(first)]
    opening = f"{leader.name} has {describe(first)}, and the wells or faults lie outside that."
    for frame, own in zip(others, stated[1:], strict=True):
        if leader.indexed and _same_size(own, plain):
            warning = (
                f"{opening} It was taken to have {describe(frame)}, by another reading of MAPAXES. "
                "If that is wrong, correct their positions, or give the wells by i and j."
            )
            found.append(Placement(frame, warning))
    if not coincide(first, plain):
        corner = "grid.origin" if "origin" in grid.model_fields_set else "0, 0"
        warning = (
            f"{opening} Their x and y were taken to run along i and j, with the first cell's "
            f"corner at {corner}. Give them as map positions, or the wells by i and j."
        )
        found.append(replace(_from_corner(grid, plain, first, leader), warning=warning))
    return found


def _from_corner(grid: GridSpec, plain: Frame, stated: Frame, leader: Map) -> Placement:
    """With a cell size and no origin, the case may never have meant its header to count."""
    if not grid.cell_size or "origin" in grid.model_fields_set:
        return Placement(plain)
    on_map = f"map positions on the {describe(stated)} of {leader.name}"
    if stated.upright and grid.rotation is None and leader.may_lie_anywhere:
        doubt = (
            "The wells and faults were taken to be measured from the first cell's corner, as "
            f"grid.origin = [0, 0] would say. If they are {on_map}, leave out grid.cell_size."
        )
        return Placement(plain, doubt=doubt, prevails=True)
    doubt = (
        f"The wells and faults were taken to be at {on_map}. If they are measured from the first "
        "cell's corner, set grid.origin = [0, 0]. If not, leave out grid.cell_size."
    )
    return Placement(plain, doubt=doubt)


def _size_in(files: CaseFiles, headers: Mapping[Header, str]) -> tuple[float, float]:
    if not headers:
        raise files.error("grid.cell_size is missing, and no map's header gives it. Add it.")
    (first, name), *rest = headers.items()
    frame = first.frame
    if frame.dx < _DEGREES and np.abs(frame.corners).max() <= 360:
        raise InputError(
            f"{name} has {describe(frame)}, which looks like longitude and latitude. "
            "Export it in a projected system such as UTM."
        )
    for header, other in rest:
        if not any(_same_size(own, frame) for own in (header.frame, *header.others)):
            raise InputError(
                f"{other} has cells of {header.frame.dx:.6g} × {header.frame.dy:.6g}, but {name} "
                f"has {frame.dx:.6g} × {frame.dy:.6g}. Export them on one grid."
            )
    return frame.dx, frame.dy


def _readings(grid: GridSpec, plain: Frame, header: Header) -> list[Frame]:
    """What the header may mean. First is the one that agrees best with the case."""
    return sorted((header.frame, *header.others), key=lambda f: len(_at_odds(grid, plain, f)))


def _at_odds(grid: GridSpec, plain: Frame, frame: Frame) -> list[str]:
    odds = {
        "grid.cell_size": grid.cell_size and not _same_size(frame, plain),
        "grid.origin": "origin" in grid.model_fields_set and not _has_origin(frame, grid.origin),
        "grid.rotation": grid.rotation is not None
        and abs((grid.rotation - frame.rotation + 180) % 360 - 180) > _SAME_TURN,
    }
    return [key for key, differs in odds.items() if differs]


def _check(files: CaseFiles, grid: GridSpec, plain: Frame, header: Header, name: str) -> None:
    frame = _readings(grid, plain, header)[0]
    keys = [k for k in _at_odds(grid, plain, frame) if header.placed or k == "grid.cell_size"]
    if keys:
        says = describe(frame) if header.placed else f"cells of {frame.dx:.6g} × {frame.dy:.6g}"
        ratio = frame.dx / plain.dx
        other_unit = math.isclose(min(ratio, 1 / ratio), _FOOT, rel_tol=0.01)
        files.warn(
            f"{name} has {says} in its header, which disagrees with {' and '.join(keys)}. The "
            "case's values are used. Leave them out to use the header's."
            + " If the header is in another unit, give the map an xy_unit."
            * other_unit
        )


def _merged(grid: GridSpec, plain: Frame, frame: Frame) -> Frame:
    """The case's keys where it has them, and else the header's."""
    rotation = frame.rotation if grid.rotation is None else grid.rotation
    merged = replace(plain, origin=frame.origin, rotation=rotation, mirrored=frame.mirrored)
    if "origin" not in grid.model_fields_set:
        return merged
    if math.dist(frame.origin, grid.origin) <= NEAR * min(frame.dx, frame.dy):
        return replace(merged, origin=grid.origin)
    # Else it is the corner at the lowest x and y, or that from which the grid is not mirrored.
    x, y = np.add(merged.origin, grid.origin) - _lowest_corner(merged)
    return replace(merged, origin=(float(x), float(y)))


def _lowest_corner(frame: Frame) -> tuple[float, float]:
    if frame.rotation % 90 == 0:
        return frame.corners[:, 0].min(), frame.corners[:, 1].min()
    return (with_j_reversed(frame) if frame.mirrored else frame).origin


def _has_origin(frame: Frame, origin: tuple[float, float]) -> bool:
    apart = min(math.dist(corner, origin) for corner in (frame.origin, _lowest_corner(frame)))
    return apart <= NEAR * min(frame.dx, frame.dy)


def _same_size(one: Frame, other: Frame) -> bool:
    return bool(np.allclose((one.dx, one.dy), (other.dx, other.dy), rtol=_SAME_SIZE, atol=0))
