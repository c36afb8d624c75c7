"""Where a GRDECL file's cells lie, if they are equal rectangles, and how thick they are."""

from dataclasses import replace

import numpy as np

from reservoir_opt.readers.maps.file_map import Header
from reservoir_opt.readers.maps.grdecl.arrays import Dimensions, values_between
from reservoir_opt.readers.maps.points import FARTHEST, UNEVEN, frame_along
from reservoir_opt.readers.units import conversion
from simulators.deck.block import Block, word
from simulators.deck.text import DeckText
from simulators.frame import Frame
from simulators.model import Floats

_SYSTEMS = {"METRIC": "m", "FIELD": "ft", "LAB": "cm", "PVT-M": "m"}
UNIT_KEYWORDS = ("GRIDUNIT", "FILEUNIT", *_SYSTEMS)


class Irregular(ValueError):
    """The message says how."""


def length_unit(deck: DeckText) -> str | None:
    if block := deck.find("GRIDUNIT"):
        return _unit(block)
    if (block := deck.find("FILEUNIT")) and block.records:  # unquoted, FIELD is a keyword below
        return _SYSTEMS.get(word(block.records[0], 1))
    system = deck.find(*_SYSTEMS)
    return _SYSTEMS[system.keyword] if system else None


def frame_from_corners(coord: Block, nx: int, ny: int) -> Frame:
    count = 6 * (nx + 1) * (ny + 1)
    values, listed = values_between(coord, 0, count)
    if listed != count or not np.abs(values).max() < FARTHEST:
        raise Irregular(f"COORD does not hold the {count:,} coordinates of {nx} × {ny} columns")
    ends = values.reshape(ny + 1, nx + 1, 2, 3)[..., :2]  # [j, i, top or bottom, x or y]
    return _fitted(ends)


def on_the_map(deck: DeckText, own: Frame, usual: str) -> Header:
    """From the grid's own axes. `usual` is its unit unless the file states one."""
    unit = length_unit(deck)
    axes, units = deck.find("MAPAXES"), deck.find("GRIDUNIT")
    if axes is None or (units and word(units.records[0], 2) == "MAP"):
        return Header(own, placed=deck.find("COORD") is not None, unit=unit)
    # Flow takes MAPAXES to be in metres unless MAPUNITS says otherwise.
    map_units = deck.find("MAPUNITS")
    of_grid = unit or usual
    times, over = conversion(_unit(map_units) if map_units else "m" if unit else usual, of_grid)
    frames = [_turned(own, axes, scale) for scale in (times / over, 1.0)]
    return Header(frames[0], unit=unit, others=(*frames[1 : 1 if map_units else 2], own))


def frame_from_sizes(dx: Floats, dy: Floats, nx: int, ny: int) -> Frame:
    for sizes in (dx, dy):
        if not sizes.min() > 0 or np.ptp(sizes) > 1e-3 * sizes.max():
            raise Irregular(
                f"its cells are from {dx.min():.6g} to {dx.max():.6g} along i, and from "
                f"{dy.min():.6g} to {dy.max():.6g} along j"
            )
    return Frame(nx, ny, float(np.median(dx)), float(np.median(dy)))


def thickness_from_corners(zcorn: Block, dimensions: Dimensions, layers: range) -> Floats:
    """The mean height of each cell's four edges."""
    nz, ny, nx = dimensions
    size = 8 * ny * nx
    values, count = values_between(zcorn, layers.start * size, layers.stop * size)
    if count != nz * size:
        raise zcorn.error(
            f"ZCORN has {count:,} values, which do not fill a grid of {nx} × {ny} × {nz} cells. "
            "Export it again."
        )
    depths = values.reshape(len(layers), 2, ny, 2, nx, 2)
    return np.abs((depths[:, 1] - depths[:, 0]).mean(axis=(2, 4)))


def _unit(block: Block) -> str:
    unit = word(block.records[0], 1, "METRES")
    try:
        conversion(unit, "m")
    except ValueError:
        raise block.error(f'{block.keyword} is "{unit}". Write METRES, FEET or CM.') from None
    return unit


def _fitted(ends: Floats) -> Frame:
    ny, nx = ends.shape[0] - 1, ends.shape[1] - 1
    top = ends[:, :, 0]
    along_i, along_j = (top[0, -1] - top[0, 0]) / nx, (top[-1, 0] - top[0, 0]) / ny
    frame = frame_along(nx, ny, top[0, 0], along_i, along_j)
    j, i = np.indices((ny + 1, nx + 1), dtype=float, sparse=True)
    off = np.abs(ends - np.stack(frame.to_map(i, j), axis=-1)[:, :, None]).max()
    if not off < UNEVEN * min(frame.dx, frame.dy):
        dx, dy = (np.linalg.norm(np.diff(top, axis=axis), axis=-1).mean() for axis in (1, 0))
        heading = ", with J = 1 in the north" if along_j[1] < 0 else ""
        raise Irregular(
            f"its pillars do not make equal upright rectangles (on average {dx:.6g} × {dy:.6g}, "
            f"turned by {frame.rotation:.0f}°{heading})"
        )
    return frame


def _turned(frame: Frame, block: Block, scale: float) -> Frame:
    """MAPAXES is a point on the y axis, the origin, and a point on the x axis."""
    numbers, count = values_between(block, 0, 6)
    if count != 6 or not np.abs(numbers).max() < FARTHEST:
        raise Irregular("MAPAXES does not hold six coordinates")
    on_y, origin, on_x = numbers.reshape(3, 2)
    sides = np.array([on_x - origin, on_y - origin])
    lengths = np.linalg.norm(sides, axis=1, keepdims=True)
    if not abs(sides[0] @ sides[1]) < 0.01 * lengths.prod():
        raise Irregular("the axes of MAPAXES are not at right angles")
    turn = sides / lengths
    corner = scale * origin + np.array(frame.origin) @ turn
    turned = frame_along(frame.nx, frame.ny, corner, *(np.array(frame.axes) @ turn))
    return replace(turned, dx=frame.dx, dy=frame.dy)
