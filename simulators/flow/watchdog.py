"""Ends Flow with its wrapper and all that they started, also when we ourselves are killed.

For that it runs as a program beside each Flow, so it imports little and nothing of ours.
"""

import signal
import sys
import time
from contextlib import suppress

MARK = "RESERVOIR_OPT_SCRATCH"  # Flow's folder, in the environment of all that we start for it
_GRACE = 2.0  # seconds in which a wrapper can cancel its job or container


def end_processes(folder: str, first: int | None) -> None:
    """A process group would miss those on Windows, and those under `timeout` or `mpirun`."""
    import psutil

    def running() -> set[psutil.Process]:
        found = set()
        for process in psutil.process_iter():
            with suppress(psutil.Error, OSError):
                ours = process in known or process.environ().get(MARK) == folder
                if ours and process.status() != psutil.STATUS_ZOMBIE:
                    found |= {process, *process.children(recursive=True)}
        return found

    known: set[psutil.Process] = set()
    with suppress(psutil.Error):
        known = {psutil.Process(first)} if first else set()
    for end in (psutil.Process.terminate, psutil.Process.kill):
        known = running()
        for process in known:
            with suppress(psutil.Error):
                end(process)
        deadline = time.monotonic() + _GRACE
        while running() and time.monotonic() < deadline:
            time.sleep(0.02)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Windows, Ctrl-C reaches us too
    told = sys.stdin.read()  # Flow's process id. The pipe closes only if our parent dies.
    end_processes(sys.argv[1], int(told) if told else None)
    import shutil

    shutil.rmtree(sys.argv[1], ignore_errors=True)
