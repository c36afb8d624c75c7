"""Run the Flow program so that it can neither hang a run nor outlive it."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from simulators.flow.arguments import command_arguments
from simulators.flow.environment import flow_environment, without_launcher
from simulators.flow.options import FlowOptions
from simulators.model import SimulationError

DECK_NAME = "CASE.DATA"
LOG_NAME = "flow.log"
_LOG_LIMIT = 200_000  # bytes kept from the end of a log
_POLL = 1.0  # seconds between looks at the clock

ONE_THREAD = ("--threads-per-process=1", "--enable-async-ecl-output=false")
# Flow's default control of time steps aborts in release 2022.10 when nothing flows. This one does
# not, and its steps depend less on the plan, so separate compartments disturb each other less.
# At its own growth rate of 1.25 it never gets past a third of a report step.
STEADY_STEPS = ("--time-step-control=newtoniterationcount", "--time-step-control-growth-rate=2")
NOTHING_FLOWS = "PIDTimeStepControl"  # named in the log when the default control aborts
# It can also abort while it solves a well that is opened against the reservoir's pressure.
WELL_DIVERGES = "relaxationFactorFraction"
NO_INNER_ITERATIONS = "--max-newton-iterations-with-inner-well-iterations=0"

# Reads Flow's process id, then waits on the pipe. That closes only if we die, even by SIGKILL.
_WATCHDOG = 'read -r id; read -r _; [ -z "$id" ] || kill -s KILL -- "-$id"; sleep 1; rm -rf -- "$1"'
# Flow gives its own id before it starts, since we might die between starting it and telling.
_ANNOUNCE = 'echo $$ >&0; exec "$@" </dev/null'


def find_program(options: FlowOptions) -> str:
    """The program's full path, or a `SimulationError` that says how to install it."""
    path = shutil.which(options.program)
    if path is None:
        raise SimulationError(
            f"OPM Flow was not found: there is no program {options.program!r}. On Debian or "
            "Ubuntu install it with `apt-get install --no-install-recommends "
            "libopm-simulators-bin`; for other systems see opm-project.org. If it is installed "
            "outside the PATH, give its path as simulator.program."
        )
    return str(Path(path).absolute())


def flow_version(options: FlowOptions) -> dict[str, str]:
    """Raises if there is no Flow. A wrapper script is not asked, as it may start a job."""
    program = find_program(options)
    try:
        with Path(program).open("rb") as file:
            if file.read(2) == b"#!":
                return {}
        answer = subprocess.run(
            [program, "--version"],
            env=without_launcher(),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=20,
        )
    except (OSError, subprocess.TimeoutExpired):
        return {}
    release = re.search(rb"\d{4}\.\d\d[\w.-]*", answer.stdout)
    return {"flow": release[0].decode()} if release else {}


class Launcher:
    """Runs Flow from any number of threads, each in a process group of its own."""

    def __init__(self, options: FlowOptions) -> None:
        self._options = options
        self._lock = threading.Lock()
        self._running: set[subprocess.Popen[bytes]] = set()
        self._closed = False
        self._slowest: float | None = None  # seconds, of the simulations that ended well

    def run(self, deck: Path, defaults: Sequence[str]) -> int:
        """Flow's exit status. The user's arguments replace `defaults` of the same name."""
        command = [
            find_program(self._options),
            deck.name,
            *command_arguments(defaults, self._options.arguments),
        ]
        began = time.monotonic()
        with _watchdog(deck.parent) as watchdog:
            process = self._start(command, deck.parent, watchdog)
            try:
                status = self._wait(process, deck.parent / LOG_NAME)
            finally:
                with self._lock:
                    self._running.discard(process)
                    _kill(process)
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
            for process in self._running:
                _kill(process)

    def _start(
        self, command: list[str], folder: Path, watchdog: int | None
    ) -> "subprocess.Popen[bytes]":
        if watchdog is not None:
            command = ["/bin/sh", "-c", _ANNOUNCE, "flow", *command]
        with self._lock, (folder / LOG_NAME).open("wb") as log:
            if self._closed:
                raise SimulationError("The simulation was cancelled.")
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=flow_environment(folder, self._options),
                stdin=subprocess.DEVNULL if watchdog is None else watchdog,
                stdout=log,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
            self._running.add(process)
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


def _kill(process: "subprocess.Popen[bytes]") -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        if sys.platform == "win32":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGKILL)


@contextlib.contextmanager
def _watchdog(folder: Path) -> Iterator[int | None]:
    """A pipe that takes the id of a process group, to end with its folder if we die."""
    if sys.platform == "win32":
        yield None
        return
    with subprocess.Popen(
        ["/bin/sh", "-c", _WATCHDOG, "watchdog", str(folder)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as watchdog:
        try:
            yield watchdog.stdin.fileno() if watchdog.stdin else None
        finally:
            watchdog.kill()
