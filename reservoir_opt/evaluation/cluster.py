"""Simulators that run on a Dask cluster. Everything travels over the network, not by file."""

import hashlib
import importlib.metadata
import logging
import pickle
import socket
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from reservoir_opt.case.case import Case
from reservoir_opt.errors import InputError
from reservoir_opt.evaluation.failures import GRACE
from reservoir_opt.evaluation.simulators import open_simulators
from simulators.model import Differentiable, Floats, Production, SimulationError, Simulator, Weigh

if TYPE_CHECKING:
    from distributed import Client, Future

CONNECT_SECONDS = 10

# On a worker: each run's simulators, opened at its first task there. None once the run has ended.
_hosted: dict[str, list[Simulator] | None] = {}
_hosting = threading.Lock()


@contextmanager
def on_cluster(address: str, case: Case) -> Iterator[list[Simulator]]:
    """A simulator for each realization that hands its plans to the scheduler's workers."""
    parcel = _pack(case)
    run = f"reservoir-opt-{uuid.uuid4().hex}"
    with _connect(address) as client:
        if not client.nthreads():
            logging.getLogger(__name__).warning("Waiting for a worker to join %s.", address)
        # A task, unlike scattered data, outlives its workers: the scheduler can run it again.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # Not the run's own name: older Dask swaps any text that equals a key for its data.
            delivery = client.submit(bytes, parcel, key=f"{run}-case")
        try:
            yield [_Remote(client, run, delivery, k) for k in range(len(case.realizations))]
        finally:
            if client.status == "running":
                with suppress(OSError):
                    client.run(_release, run, on_error="ignore")


def _pack(case: Case) -> bytes:
    """Flow's pickle carries a deck's files. The built-in is opened for each worker's threads."""
    if not case.traits.external:
        return pickle.dumps(case)
    simulators = open_simulators(case, 1)
    try:
        return pickle.dumps(simulators)
    finally:
        for simulator in simulators:
            simulator.close()


def _unpack(parcel: bytes) -> list[Simulator]:
    from distributed import get_worker

    content = pickle.loads(parcel)
    if isinstance(content, Case):
        return open_simulators(content, get_worker().state.nthreads)
    try:
        content[0].prepare()
    except SimulationError as error:  # or this worker would turn the budget into quick failures
        raise OSError(f"On the Dask worker {socket.gethostname()}: {error}") from None
    return content


def _connect(address: str) -> "Client":
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "A scheduler needs Dask. Install reservoir-opt with its `cluster` extra."
        ) from error
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). "
            "Give the address that the scheduler prints when it starts, as tcp://HOST:PORT."
        ) from error


class _Remote:
    def __init__(self, client: "Client", run: str, delivery: "Future", realization: int) -> None:
        self._client = client
        self._run = run
        self._delivery = delivery
        self._realization = realization
        self._closed = False

    def prepare(self, afresh: bool = True) -> None:
        """Each worker does so at its first task."""

    def run(self, targets: Floats) -> Production:
        return self._submit(targets, None)

    def gradient(self, targets: Floats, weigh: Weigh) -> tuple[Production, Floats]:
        # As bytes, so that a worker with another version says so before it reads our classes.
        return self._submit(targets, pickle.dumps(weigh))

    def _submit(self, targets: Floats, weigh: bytes | None) -> Any:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        task = (self._run, self._delivery, self._realization, targets, weigh)
        try:
            result = self._result(self._client.submit(_checked_task(), *task, pure=False))
        except KilledWorker as error:
            raise SimulationError("Every worker that tried this simulation died.") from error
        except Exception as error:
            lost = isinstance(error, CancelledError | CommClosedError)
            if not lost and self._client.status == "running":
                raise
            raise ConnectionError("The connection to the Dask scheduler was lost.") from error
        if isinstance(result, SimulationError):
            raise result
        return result

    def close(self) -> None:
        self._closed = True

    def _result(self, future: "Future") -> object:
        done = threading.Event()
        future.add_done_callback(lambda _: done.set())
        while not done.wait(0.25):
            if self._closed or self._client.status != "running":
                raise CancelledError
        return future.result()


@cache
def release() -> str:
    """The version, and a mark of the source, since two commits may share a version."""
    root = Path(__file__).parents[2]
    files = (f for name in ("reservoir_opt", "simulators") for f in (root / name).rglob("*.py"))
    texts = sorted(file.read_text(encoding="utf-8") for file in files)
    mark = hashlib.sha256("".join(texts).encode()).hexdigest()[:8]
    return f"{importlib.metadata.version('reservoir-opt')} ({mark})"


def _checked_task() -> Callable[..., object]:
    """A nested function travels as code, so it runs even where ours is older or missing."""
    ours = release()

    def simulate(*task: object) -> object:
        try:
            module = importlib.import_module("reservoir_opt.evaluation.cluster")
            theirs = f"version {module.release()}"
        except ImportError:
            theirs = "no working copy"
        except AttributeError:
            theirs = "an older version"
        if theirs != f"version {ours}":
            raise OSError(
                f"The Dask worker {socket.gethostname()} has {theirs} of reservoir-opt, and this "
                f"machine has {ours}. Install the same on both, and restart the worker."
            )
        return module._simulate(*task)

    simulate.__annotations__ = {}  # they would need our classes to unpickle
    return simulate


def _simulate(
    run: str, parcel: bytes, realization: int, targets: Floats, weigh: bytes | None
) -> object:
    """On a worker. A failure is a result, so that Dask neither logs nor retries it."""
    with _hosting:
        if run not in _hosted:
            _hosted[run] = _unpack(parcel)
        simulators = _hosted[run]
    if simulators is None:
        return SimulationError("The run has ended.")
    try:
        if weigh is None:
            return simulators[realization].run(targets)
        return cast(Differentiable, simulators[realization]).gradient(targets, pickle.loads(weigh))
    except SimulationError as error:
        time.sleep(GRACE)
        return error


def _release(run: str) -> None:
    """On a worker: end the run's programs and remove its scratch files."""
    with _hosting:
        simulators, _hosted[run] = _hosted.get(run), None
    for simulator in simulators or ():
        simulator.close()
