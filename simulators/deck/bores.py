"""Where a deck's wells run, seen from above: from COMPDAT's columns, or along WELTRAJ."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import pairwise

import numpy as np

from simulators.deck.block import Block, Record, item, to_float
from simulators.deck.model import DeckError
from simulators.deck.text import DeckText
from simulators.model import Floats, PlanView, Well

Column = tuple[int, int]  # i and j, from 0


class Bores:
    """A well whose head the deck leaves to default, with `i` or `j` below 0, is put at its heel."""

    def __init__(self, text: DeckText, wells: Sequence[Well]) -> None:
        self._path, self._wells = text.sources[0], wells
        self._heads = {well.name: (well.i, well.j) for well in wells}
        self._columns: dict[str, dict[Column, None]] = defaultdict(dict)
        self._surveys: dict[tuple[str, str], list[list[float]]] = defaultdict(list)  # by branch
        self._perforated: dict[tuple[str, str], list[float]] = defaultdict(list)  # measured depths
        for block in text.section("SCHEDULE"):
            if block.keyword in ("COMPDAT", "WELTRAJ", "COMPTRAJ"):
                for record in filter(None, block.records):
                    for name in self._matching((item(record, 1) or "").strip()):
                        self._add(name, record, block)

    def by_cell(self) -> tuple[tuple[Well, ...], list[str]]:
        """The wells at their cell numbers, for a deck whose grid is not known, and any warning."""
        heads = [self._head(well) for well in self._wells]
        wells = (
            replace(well, i=i, j=j, x=i + 0.5, y=j + 0.5)
            for well, (i, j) in zip(self._wells, (head or (0, 0) for head in heads), strict=True)
        )
        return tuple(wells), _unplaced([w.name for w in self._wells if self._head(w) is None])

    def on(self, view: PlanView) -> tuple[tuple[Well, ...], PlanView, list[str]]:
        """The wells at their map positions, the view with their bores, and any warning."""
        centres = np.stack(view.centres, axis=-1)
        ny, nx = view.permeability.shape
        trajectories = defaultdict(list)
        for name, path in self._trajectories():
            trajectories[name].append(path)
        wells, pieces, owners, unplaced = [], [], [], []
        for number, well in enumerate(self._wells):
            head, paths = self._head(well), trajectories[well.name]
            if head is None and paths:
                position = paths[0][0]
                j, i = divmod(int(np.linalg.norm(centres - position, axis=2).argmin()), nx)
            else:
                i, j = head or (0, 0)
                if i >= nx or j >= ny:
                    raise DeckError(
                        f"{self._path}: WELSPECS puts well {well.name} in cell ({i + 1}, {j + 1}),"
                        f" outside the {nx} × {ny} grid. Correct its position."
                    )
                position = centres[j, i]
                unplaced += [well.name] * (head is None)
            wells.append(replace(well, i=i, j=j, x=float(position[0]), y=float(position[1])))
            columns = [(a, b) for a, b in self._columns[well.name] if a < nx and b < ny]
            own = _joined(np.array([position, *(centres[b, a] for a, b in columns)]))
            for path in paths:
                own += [pair for pair in pairwise(path) if np.ptp(pair, 0).any()]
            pieces += own
            owners += [number] * len(own)
        bores, bore_wells = np.array(pieces).reshape(-1, 2, 2), np.array(owners, dtype=np.intp)
        return tuple(wells), replace(view, bores=bores, bore_wells=bore_wells), _unplaced(unplaced)

    def _matching(self, pattern: str) -> list[str]:
        if pattern in self._heads:
            return [pattern]
        is_pattern = "*" in pattern or "?" in pattern
        return [name for name in self._heads if fnmatchcase(name, pattern)] if is_pattern else []

    def _add(self, name: str, record: Record, block: Block) -> None:
        def numbers(*places: int) -> list[float]:
            return [to_float(item(record, place) or "0", block) for place in places]

        branch = (name, item(record, 2) or "1")
        if block.keyword == "WELTRAJ":
            self._surveys[branch].append(numbers(3, 4, 6))
        elif block.keyword == "COMPTRAJ":
            self._perforated[branch] += numbers(3, 4)
        else:  # 0 stands for the head's own
            given = zip(numbers(2, 3), self._heads[name], strict=True)
            i, j = (int(index) - 1 if index else own for index, own in given)
            if min(i, j) >= 0:
                self._columns[name][i, j] = None

    def _head(self, well: Well) -> Column | None:
        if min(well.i, well.j) >= 0:
            return well.i, well.j
        return next(iter(self._columns[well.name]), None)

    def _trajectories(self) -> Iterator[tuple[str, Floats]]:
        """Each branch from its first perforation to its last. WELTRAJ is in map coordinates."""
        for branch, survey in self._surveys.items():
            x, y, measured = np.array(survey).T
            perforated = self._perforated.get(branch) or measured
            depths = np.unique(np.clip([*measured, *perforated], min(perforated), max(perforated)))
            yield branch[0], np.column_stack([np.interp(depths, measured, v) for v in (x, y)])


def _joined(points: Floats) -> list[tuple[Floats, Floats]]:
    """The shortest tree from the first point, since connections may branch or be in any order."""
    pieces = []
    reached = np.arange(len(points)) == 0
    nearest = np.zeros(len(points), dtype=int)
    distance = np.linalg.norm(points - points[0], axis=1)
    while not reached.all():
        new = int(np.where(reached, np.inf, distance).argmin())
        if distance[new] > 0:
            pieces.append((points[nearest[new]], points[new]))
        reached[new] = True
        from_new = np.linalg.norm(points - points[new], axis=1)
        nearest[from_new < distance] = new
        distance = np.minimum(distance, from_new)
    return pieces


def _unplaced(names: list[str]) -> list[str]:
    warning = f"Maps show {', '.join(names)} in the first cell, for want of a head or a connection."
    return [warning] if names else []
