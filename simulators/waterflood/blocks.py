"""The coarse level of the pressure solver: squares of cells, cut again along weak faces."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulators.waterflood import cholesky
from simulators.waterflood.cholesky import Indices
from simulators.waterflood.compartments import Rock, label_connected

_WEAK = 0.1  # of the strongest face of either cell


class Outline(NamedTuple):
    """All that the blocks depend on. Compartments of one shape often share it."""

    width: int
    live: NDArray[np.bool_]
    open_faces: NDArray[np.bool_]  # all east faces, then all north faces
    strong_faces: NDArray[np.bool_]


class Blocks(NamedTuple):
    of_cell: Indices  # dead cells share a last block that is never solved for
    size: int
    # The faces between blocks, numbered east faces first:
    face: Indices
    near: Indices  # the blocks on each side
    far: Indices
    entry: Indices  # the place in the factor
    softening: float
    pattern: cholesky.Pattern


def outline_of(rock: Rock) -> Outline:
    east, north, width = rock.east, rock.north, rock.width
    strongest = np.maximum.reduce([east, north, _shifted(east, -1), _shifted(north, -width)])
    faces = np.concatenate([east, north])
    strong = faces > _WEAK * np.maximum(*_both_sides(strongest, width))
    return Outline(width, rock.pore_volume > 0, faces > 0, strong)


def make_blocks(outline: Outline, side: int) -> Blocks:
    width = outline.width
    joins_east, joins_north = outline.strong_faces.reshape(2, -1, width).copy()
    joins_east[:, side - 1 :: side] = False
    joins_north[::side] = False
    label = label_connected(outline.live.reshape(-1, width), joins_east, joins_north).ravel()
    count = int(label.max()) + 1

    near, far = _both_sides(label, width)
    face = np.flatnonzero((near != far) & outline.open_faces)
    number, entry, pattern = cholesky.analyse(count, near[face], far[face])
    # Summed faces would conduct as if block centres were one cell apart. Going halfway to
    # their true distance allows for the sweeps' share of the work.
    softening = 2 / (1 + side)
    return Blocks(
        np.append(number, count).astype(np.uint32)[label],
        count,
        face.astype(np.uint32),
        number[near[face]],
        number[far[face]],
        entry,
        softening,
        pattern,
    )


def _both_sides(values: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """For each face, the value of its own cell and that of the next."""
    beyond = _shifted(values, 1), _shifted(values, width)
    return np.concatenate([values, values]), np.concatenate(beyond)


def _shifted(values: np.ndarray, by: int) -> np.ndarray:
    """The value of cell c + `by`, for each cell c."""
    return np.concatenate([values[by:], values[:by]])
