"""Room on a map for every well's symbol and name. Lengths are in points, from the lower left."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from simulators.model import Floats

_BUCKET = 40.0  # about a name's width
_DIRECTIONS = [(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)]
_MOST_RINGS = 12  # farther out, a line no longer tells which well a name belongs to


class Room:
    """The boxes that are taken, each by its centre and half its size."""

    def __init__(self, size: Floats) -> None:
        self.width, self.height = size.tolist()
        self._boxes: dict[tuple[int, int], list[tuple[float, ...]]] = defaultdict(list)

    def take(self, x: float, y: float, dx: float, dy: float) -> None:
        for bucket in _buckets(x, y, dx, dy):
            self._boxes[bucket].append((x, y, dx, dy))

    def is_free(self, x: float, y: float, dx: float, dy: float) -> bool:
        return not any(
            abs(x - a) < dx + da and abs(y - b) < dy + db
            for bucket in _buckets(x, y, dx, dy)
            for a, b, da, db in self._boxes.get(bucket, ())
        )


def _buckets(x: float, y: float, dx: float, dy: float) -> Iterator[tuple[int, int]]:
    across = range(int((x - dx) // _BUCKET), int((x + dx) // _BUCKET) + 1)
    return itertools.product(across, range(int((y - dy) // _BUCKET), int((y + dy) // _BUCKET) + 1))


def spread_symbols(points: Floats, symbol: float, size: Floats) -> Floats:
    """A symbol that another would hide moves to the nearest free place."""
    room, half = Room(size), 0.35 * symbol  # neighbours may overlap a little
    shown, hidden = points.copy(), []
    for well, (x, y) in enumerate(points.tolist()):
        if room.is_free(x, y, half, half):
            room.take(x, y, half, half)
        else:
            hidden.append(well)
    for well in hidden:
        for x, y in _around(points[well, 0], points[well, 1], 1.3 * symbol):
            inside = 0 <= x <= room.width and 0 <= y <= room.height
            if inside and room.is_free(x, y, 0.6 * symbol, 0.6 * symbol):
                room.take(x, y, half, half)
                shown[well] = x, y
                break
    return shown


def _around(x: float, y: float, step: float) -> Iterator[tuple[float, float]]:
    for ring in range(1, _MOST_RINGS):
        for turn in range(6 * ring):
            angle = 2 * math.pi * turn / (6 * ring)
            yield x + ring * step * math.cos(angle), y + ring * step * math.sin(angle)


def place_names(
    points: Floats, halves: Floats, symbol: float, size: Floats, spacing: float = 0.0
) -> Iterator[tuple[int, Floats, bool]]:
    """Each well, its name's centre, and whether that is so far off as to need a line.

    `halves` are half of each name's width and height. With `spacing`, names keep that far apart,
    those that cannot are left out, and the rest may cover symbols.
    """
    room, named, radius = Room(size), Room(size), 0.5 * symbol
    for x, y in [] if spacing else points.tolist():
        room.take(x, y, radius, radius)
    for well, ((x, y), (dx, dy)) in enumerate(zip(points.tolist(), halves.tolist(), strict=True)):
        if spacing and not named.is_free(x, y, dx + spacing, dy + spacing):
            continue
        for ring, (east, north) in itertools.product(range(_MOST_RINGS), _DIRECTIONS):
            gap = radius + 1 + ring * 2 * dy
            a = min(max(x + east * (gap + dx), dx + 1), room.width - dx - 1)
            b = y + north * (gap + dy)
            if dy <= b <= room.height and room.is_free(a, b, dx + 0.5, dy + 0.5):
                room.take(a, b, dx, dy)
                named.take(x, y, dx, dy)
                yield well, np.array([a, b]), ring > 0 or bool(east and north)
                break
