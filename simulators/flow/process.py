"""Run the Flow program so that it can neither hang a run nor outlive it."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from simulators.flow import watchdog
from simulators.flow.arguments import command_arguments
from simulators.flow.environment import flow_environment
from simulators.flow.options import FlowOptions
from simulators.flow.program import find_program
from simulators.model import SimulationError

DECK_NAME = "CASE.DATA"
LOG_NAME = "flow.log"
_LOG_LIMIT = 200_000  # bytes kept from the end of a log
_POLL = 1.0  # seconds between looks at the clock
# So a script needs no `#!` line, and why a program cannot start is in its log.
_BY_SHELL = ("/bin/sh", "-c", 'exec "$@"', "flow")

ONE_THREAD = ("--threads-per-process=1", "--enable-async-ecl-output=false")
# Flow's default control of time steps aborts in release 2022.10 when nothing flows. This one does
# not, and its steps depend less on the plan, so separate compartments disturb each other less.
# At its own growth rate of 1.25 it never gets past a third of a report step.
STEADY_STEPS = ("--time-step-control=newtoniterationcount", "--time-step-control-growth-rate=2")
NOTHING_FLOWS = "PIDTimeStepControl"  # named in the log when the default control aborts
# It can also abort while it solves a well that is opened against the reservoir's pressure.
WELL_DIVERGES = "relaxationFactorFraction"
NO_INNER_ITERATIONS = "--max-newton-iterations-with-inner-well-iterations=0"


class Launcher:
    """Runs Flow from any number of threads."""

    def __init__(self, options: FlowOptions) -> None:
        self._options = options
        self._lock = threading.Lock()
        self._running: dict[subprocess.Popen[bytes], Path] = {}  # with its folder
        self._closed = False
        self._slowest: float | None = None  # seconds, of the simulations that ended well

    def run(self, deck: Path, defaults: Sequence[str]) -> int:
        """Flow's exit status. The user's arguments replace `defaults` of the same name."""
        command = [
            find_program(self._options),
            deck.name,
            *command_arguments(defaults, self._options, deck.parent),
        ]
        began = time.monotonic()
        with _watched(deck.parent) as watch:
            process = self._start(command, deck.parent)
            try:
                watch(process.pid)
                status = self._wait(process, deck.parent / LOG_NAME)
            finally:
                with self._lock:
                    del self._running[process]
                _end(process, deck.parent)
                process.wait()
        with self._lock:
            if self._closed:
                raise SimulationError("The simulation was cancelled.")
            if status == 0:
                self._slowest = max(self._slowest or 0.0, time.monotonic() - began)
        return status

    def close(self) -> None:
        with self._lock:
            self._closed = True
            running = list(self._running.items())
        for process, folder in running:
            _end(process, folder)

    def _start(self, command: list[str], folder: Path) -> "subprocess.Popen[bytes]":
        with self._lock, (folder / LOG_NAME).open("wb") as log:
            if self._closed:
                raise SimulationError("The simulation was cancelled.")
            process = subprocess.Popen(
                command if sys.platform == "win32" else [*_BY_SHELL, *command],
                cwd=folder,
                env=flow_environment(folder, self._options) | {watchdog.MARK: str(folder)},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
            self._running[process] = folder
        return process

    def _wait(self, process: "subprocess.Popen[bytes]", log: Path) -> int:
        # A thread that blocks sees the end at once; `wait` with a timeout polls every 50 ms.
        waiter = threading.Thread(target=process.wait, daemon=True)
        waiter.start()
        began = heard = time.monotonic()
        size = 0
        while True:
            waiter.join(min(_POLL, self._options.time_limit or _POLL))
            if not waiter.is_alive():
                return process.returncode
            now = time.monotonic()
            if log.stat().st_size > size:
                size, heard = log.stat().st_size, now
            if cause := overdue(now - began, now - heard, self._options.time_limit, self._slowest):
                raise SimulationError(cause, read_log(log.parent))


def overdue(elapsed: float, silent: float, limit: float | None, slowest: float | None) -> str:
    """Why a simulation must end now, if it must. All times are in seconds."""
    if limit is not None:
        return f"Flow ran past the time limit of {limit:g} s." if elapsed > limit else ""
    remedy = "If it only needs longer, set simulator.time_limit."
    if silent > (1800 if slowest is None else 60 + 10 * slowest):
        return f"Flow hung: it wrote nothing for {silent:.0f} s. {remedy}"
    if elapsed > (86_400 if slowest is None else 600 + 100 * slowest):
        return f"Flow had not finished after {elapsed:.0f} s. {remedy}"
    return ""


def read_log(folder: Path) -> str:
    with (folder / LOG_NAME).open("rb") as log:
        log.seek(max(0, log.seek(0, os.SEEK_END) - _LOG_LIMIT))
        return log.read().decode(errors="replace")


def _end(process: "subprocess.Popen[bytes]", folder: Path) -> None:
    if process.returncode != 0:  # the search takes too long to follow every good simulation
        watchdog.end_processes(str(folder), process.pid if process.returncode is None else None)
    if sys.platform != "win32":
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)


@contextlib.contextmanager
def _watched(folder: Path) -> Iterator[Callable[[int], object]]:
    """Gives a function to call with Flow's process id. If we die, Flow and its folder go too."""
    with subprocess.Popen(
        [sys.executable, "-P", watchdog.__file__, str(folder)],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as process:
        try:
            yield lambda flow: process.stdin and process.stdin.write(b"%d" % flow)
        finally:
            process.kill()
