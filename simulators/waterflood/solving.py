"""One compartment under a plan: its results and their slopes, each worked out only once."""

import hashlib
import itertools
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from simulators.memo import Memo
from simulators.model import Floats, Schedule
from simulators.waterflood import stepping
from simulators.waterflood.adjoint import stepping as backward
from simulators.waterflood.adjoint.stepping import Recording
from simulators.waterflood.attempts import until_sound
from simulators.waterflood.compartments import Compartment
from simulators.waterflood.fluids import OIL_SHRINKAGE, WATER_SHRINKAGE, Fluids, evaluate
from simulators.waterflood.reporting import OIL, WATER_INJECTED, WATER_PRODUCED
from simulators.waterflood.solver.blocks import Blocks, make_blocks, outline_of
from simulators.waterflood.time_steps import Tolerances
from simulators.waterflood.vectors import Singles

T = TypeVar("T")


class Solution(NamedTuple):
    series: Floats  # [quantity, well, report step]
    reservoir_volume: Floats
    injected_volume: Floats  # its part of that
    pressure: Floats  # the mean, at each edge of the report steps
    margin: Floats  # above the bubble point
    saturation: Singles  # final, by cell
    cell_pressure: Singles


# Keyed by content, so a what-if study's changed models share their unchanged compartments.
_solutions: Memo[Solution] = Memo(192 * 2**20)
_slopes: Memo[Floats] = Memo(32 * 2**20)
_blocks: Memo[Blocks] = Memo(128 * 2**20)


def forget() -> None:
    for memo in (_solutions, _slopes, _blocks):
        memo.clear()


def digest(values: Iterable[Any]) -> bytes:
    running = hashlib.sha256()
    for value in values:
        array = np.asarray(value)
        running.update(array.size.to_bytes(8) + array.tobytes())
    return running.digest()


class Solver:
    """Targets are those of the compartment's own wells. `common` is a digest of all else."""

    def __init__(
        self,
        compartment: Compartment,
        fluids: Fluids,
        schedule: Schedule,
        tolerances: Tolerances,
        common: bytes,
    ) -> None:
        self.compartment = own = compartment
        self._fluids, self._schedule, self._tolerances = fluids, schedule, tolerances
        parts = own.mesh, own.rock, own.links, own.aquifers, own.zones, own.timetable
        self._key = common + digest([*itertools.chain(*parts), own.position, own.settling])
        self._outline = outline_of(compartment)
        self._outline_key = digest(self._outline)

    def known(self, targets: Floats) -> Solution | None:
        return _solutions.get((self._key, targets.tobytes()))

    def solve(self, targets: Floats) -> Solution:
        if solution := self.known(targets):  # solved while this task waited
            return solution
        work = self._attempt(targets, lambda problem: stepping.simulate(problem, self._schedule))
        return self._keep(targets, work)

    def record(self, targets: Floats, most_bytes: float) -> tuple[Solution, Recording]:
        recording = self._attempt(targets, lambda p: backward.record(p, self._schedule, most_bytes))
        return self._keep(targets, recording.work), recording

    def differentiate(
        self,
        targets: Floats,
        solution: Solution,
        weights: Floats,
        recording: Recording | None,
        most_bytes: float,
    ) -> Floats:
        """`weights` is `[series, well, report step]`, for `WEIGHED_SERIES` and then the margin."""
        if not weights.any():
            return np.zeros(targets.shape)
        key = self._key, digest([targets, weights])
        if (slopes := _slopes.get(key)) is not None:
            return slopes
        recording = recording or self.record(targets, most_bytes)[1]
        by_span = backward.slopes(recording, *self._seeds(solution, weights))
        firsts = np.searchsorted(self.compartment.timetable.period, np.arange(targets.shape[1]))
        slopes = np.add.reduceat(by_span[:, : len(targets)], firsts).T
        _slopes.put(key, slopes, slopes.nbytes)
        return slopes

    def compile(self) -> None:
        shut = np.zeros((len(self.compartment.well_numbers), len(self._schedule.periods)))
        stepping.compile_for(self.pose(shut, False, self._tolerances), self._schedule)

    def pose(self, targets: Floats, direct: bool, tolerances: Tolerances) -> stepping.Flood:
        """With `direct`, for a direct solver: slower, and surer."""
        compartment, key = self.compartment, (self._outline_key, direct)
        if (blocks := _blocks.get(key)) is None:
            blocks = make_blocks(outline_of(compartment, direct) if direct else self._outline)
            _blocks.put(key, blocks, 32 * len(blocks.of_slot) + 12 * len(blocks.pattern.row))
        return stepping.pose(compartment, blocks, self._fluids, targets, tolerances)

    def _attempt(self, targets: Floats, job: Callable[[stepping.Flood], T]) -> T:
        cells = len(self.compartment.cells)
        return until_sound(lambda *how: job(self.pose(targets, *how)), self._tolerances, cells)

    def _keep(self, targets: Floats, work: stepping.Work) -> Solution:
        series = work.report.series[:, : len(targets)]
        water, oil, _, _ = self._volume_factors(work.report.pressure)
        volume = oil * series[OIL] + water * (series[WATER_PRODUCED] + series[WATER_INJECTED])
        saturation = work.state.saturation[self.compartment.slot].clip(0, 1)
        injected = water * series[WATER_INJECTED]
        margin = work.report.margin[: len(targets)]
        final = work.state.pressure[self.compartment.slot].astype(np.float32)
        mean = work.report.pressure
        solution = Solution(series, volume, injected, mean, margin, saturation, final)
        _solutions.put((self._key, targets.tobytes()), solution, sum(a.nbytes for a in solution))
        return solution

    def _seeds(self, solution: Solution, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """Weights on the wells' volumes, the mean pressure and the margins.

        The first two make up reservoir volumes.
        """
        series, (of_pressure, of_volume, of_margin) = solution.series, weights[3:]
        bores = self.compartment.timetable.unplanned.shape[1]
        volumes = np.zeros((3, bores, weights.shape[2]))
        volumes[:, : weights.shape[1]] = weights[:3]
        if of_volume.any():
            water, oil, water_slope, oil_slope = self._volume_factors(solution.pressure)
            volumes[:, : weights.shape[1]] += of_volume * np.array([oil, water, water])
            swelling = water_slope * (series[WATER_PRODUCED] + series[WATER_INJECTED])
            of_pressure = of_pressure + of_volume * (swelling + oil_slope * series[OIL])
        return volumes, of_pressure.sum(axis=0), np.ascontiguousarray(of_margin)

    def _volume_factors(self, pressure: Floats) -> Floats:
        """Water's and oil's, then their slopes, as `[well, report step]` at each step's end."""
        links, wells = self.compartment.links, len(self.compartment.well_numbers)
        regions = links.region[np.searchsorted(links.well, np.arange(wells))]
        factors = np.empty((4, wells, len(pressure) - 1))
        for region in set(regions.tolist()):
            for phase, which in enumerate((WATER_SHRINKAGE, OIL_SHRINKAGE)):
                shrinkage, slope = evaluate(self._fluids, region, which, pressure[1:])
                factors[phase, regions == region] = 1 / shrinkage
                factors[2 + phase, regions == region] = -slope / shrinkage**2
        return factors
