"""Simulations side by side, on this machine or a cluster.

Threads are enough: the built-in simulator releases the GIL, and Flow is a program of its own.
"""

import itertools
import os
import queue
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple, Self, TypeVar, cast

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.errors import InputError
from reservoir_opt.evaluation.cluster import on_cluster
from reservoir_opt.evaluation.failures import GRACE, on_realization
from reservoir_opt.evaluation.simulators import open_simulators
from reservoir_opt.results.forecast import Forecast
from simulators.model import Differentiable, Floats, Production, SimulationError, Simulator, Weigh

Job = TypeVar("Job")
Result = TypeVar("Result")

MOST_WORKERS = 4096
CLUSTER_QUEUE = 512  # simulations handed to a scheduler at once; its workers may come and go
LOOK_AHEAD = 64  # jobs queued beyond those running, so that one slow job idles no worker


class Machines(NamedTuple):
    """Where the user wants simulations to run."""

    workers: int | None = None
    scheduler: str | None = None


class Stopped(Exception):
    """The workers were closed while this simulation ran, so its failure says nothing."""


class Workers:
    """Runs a case's simulations. Leaving the `with` block ends all that are still running."""

    def __init__(
        self,
        case: Case,
        count: int | None = None,
        scheduler: str | None = None,
        simulators: Sequence[Simulator] = (),
    ) -> None:
        """Any `simulators`, by realization, stand in for the case's own."""
        check_workers(count)
        self.case = case
        self.count = count or (CLUSTER_QUEUE if scheduler else available_cores())
        self._scheduler, self.simulators = scheduler, list(simulators)
        self._closing = threading.Event()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(termination_as_interrupt())
            self._threads = ThreadPoolExecutor(self.count, thread_name_prefix="simulation")
            stack.callback(self._threads.shutdown, cancel_futures=True)
            if self._scheduler:
                self.simulators = stack.enter_context(on_cluster(self._scheduler, self.case))
            elif not self.simulators:
                self.simulators = open_simulators(self.case, self.count)
            for simulator in self.simulators:
                stack.callback(simulator.close)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._closing.set()
        self._stack.close()

    def prepare(self, afresh: bool = False) -> None:
        """Get compiling out of the way of a timing. `afresh` drops the results that are kept."""
        self.simulators[0].prepare(afresh)

    def simulate(self, plan: Floats, realization: int) -> Production | SimulationError:
        """Run one simulation in the calling thread."""
        return self._attempt(lambda: _checked(self.simulators[realization].run(plan)))

    def gradient(
        self, plan: Floats, realization: int, weigh: Weigh
    ) -> tuple[Production, Floats] | SimulationError:
        """Likewise, with the slopes `[well, period]`. The simulator's traits must offer them."""

        def differentiate() -> tuple[Production, Floats]:
            simulator = cast(Differentiable, self.simulators[realization])
            production, slopes = simulator.gradient(plan, weigh)
            if not np.isfinite(slopes).all():
                raise SimulationError("The gradient holds values that are not numbers.")
            return _checked(production), slopes

        return self._attempt(differentiate)

    def _attempt(self, simulate: Callable[[], Result]) -> Result | SimulationError:
        if self._closing.is_set():
            raise Stopped
        try:
            return simulate()
        except SimulationError as error:
            if self._closing.wait(GRACE if self.case.traits.external else 0):
                raise Stopped from error
            if "No space left on device" in error.cause + error.log:
                raise OSError(f"The simulator's disk is full: {error.cause}") from error
            return error

    def map(self, work: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[Result]:
        """`work` on each job, in order. An exception comes out at once, whichever job raises it."""
        waiting = iter(jobs)
        started: list[Future[Result]] = []
        finished: queue.SimpleQueue[Future[Result]] = queue.SimpleQueue()
        while True:
            for job in itertools.islice(waiting, self.count + LOOK_AHEAD - len(started)):
                started.append(self._threads.submit(work, job))
                started[-1].add_done_callback(finished.put)
            if not started:
                return
            while not (started[0].done() and finished.empty()):
                with suppress(queue.Empty):  # Windows delivers Ctrl-C only between waits
                    finished.get(timeout=0.25).result()
            yield started.pop(0).result()

    def forecasts(self, plans: Iterable[Floats]) -> Iterator[Forecast | SimulationError]:
        """Simulate whole plans on every realization. A plan that fails on any gives its error."""
        count = len(self.simulators)
        jobs = ((plan, realization) for plan in plans for realization in range(count))
        results = self.map(lambda job: (job[0], self.simulate(*job)), jobs)
        while batch := list(itertools.islice(results, count)):
            yield joined(self.case, batch[0][0], [result for _, result in batch])

    def forecast(self, plan: Floats) -> Forecast:
        """One plan's, or its `SimulationError` raised."""
        (forecast,) = self.forecasts([plan])
        if isinstance(forecast, SimulationError):
            raise forecast
        return forecast


def joined(
    case: Case, plan: Floats, results: Sequence[Production | SimulationError]
) -> Forecast | SimulationError:
    for realization, result in enumerate(results):
        if isinstance(result, SimulationError):
            return on_realization(case, realization, result)
    return Forecast(case, plan, cast(tuple[Production, ...], tuple(results)))


def check_workers(count: int | None) -> None:
    if count is not None and not 1 <= count <= MOST_WORKERS:
        raise InputError(f"Give from 1 to {MOST_WORKERS:,} workers, not {count}.")


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def termination_as_interrupt() -> Iterator[None]:
    """Treat a batch system's SIGTERM, or a closed terminal, as Ctrl-C: clean up, then stop."""
    in_main = threading.current_thread() is threading.main_thread()
    known = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    taken = [number for number in known if in_main and signal.getsignal(number) is signal.SIG_DFL]
    for number in taken:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def _checked(production: Production) -> Production:
    series = (production.oil, production.water_produced, production.water_injected, production.bhp)
    if not all(np.isfinite(s.sum()) for s in (*series, production.gas) if s is not None):
        raise SimulationError("The simulation returned values that are not numbers.")
    return production
