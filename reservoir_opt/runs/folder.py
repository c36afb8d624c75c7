"""The run folder: what is in it, who may write to it, and what may be removed."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from reservoir_opt.errors import InputError
from reservoir_opt.evaluation.failures import LOGS
from reservoir_opt.files import SCRATCH, require_closed, unused_path
from reservoir_opt.runs.file_system import require_locks
from reservoir_opt.runs.journal import Journal

JOURNAL = "journal.sqlite"
LOCK = ".lock"
PLAN = "plan.csv"
RUN = "run.h5"
OUTPUTS = (PLAN, "convergence.png", "field.png", "report.html", RUN)
_TABLES = ("facts", "simulations", "series")


def default_folder(name: str, reuse: bool = False) -> Path:
    """`runs/NAME`, numbered if that is taken and not to be reused."""
    path = Path("runs", re.sub(r"\W+", "-", name).strip("-")[:60] or "run")
    return path if reuse else unused_path(path)


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Be the only writer. The system frees the lock when a process dies, however it dies."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        require_locks(folder)
        lock = FileLock(folder / LOCK).acquire(timeout=1)  # `is_held` takes it for an instant
    except Timeout:
        raise InputError(
            f"{folder} is in use: another process holds this run. Wait for it, or stop it."
        ) from None
    except (PermissionError, FileExistsError, NotADirectoryError) as error:
        raise InputError(
            f"{folder} cannot be used as a run folder ({error.strerror}). Choose another."
        ) from error
    with lock:
        for left_by_a_kill in folder.glob(f"{SCRATCH}*"):
            with suppress(OSError):
                left_by_a_kill.unlink()
        yield


def is_held(folder: Path) -> bool:
    if not (folder / LOCK).exists():
        return False
    try:
        with FileLock(folder / LOCK).acquire(timeout=0):
            return False
    except Timeout:
        return True
    except (OSError, NotImplementedError):  # a folder that we may only read, or cannot lock
        return False


def require_room(folder: Path, inputs: Iterable[Path], overwrite: bool) -> None:
    """Refuse a folder where a new run would destroy something unasked, or something not ours."""
    present = run_files(folder)
    if present and not holds_a_run(folder):
        raise InputError(
            f"{present[0]} is in the way, and is not part of a run. "
            "Move it, or choose another folder with --out."
        )
    has_results = any((folder / name).exists() for name in OUTPUTS)
    if not overwrite and (has_results or _has_simulations(folder)):
        raise InputError(
            f"{folder} already holds a run. Continue it with `reservoir-opt resume`, "
            "choose another folder with --out, or replace it with --overwrite."
        )
    if needed := {path.resolve() for path in present} & {path.resolve() for path in inputs}:
        raise InputError(
            f"The case reads {min(needed)}, which the new run would replace. "
            "Choose another folder with --out."
        )
    try:
        require_closed(present)
    except PermissionError as error:
        raise InputError(
            f"{folder}: {error.strerror}. Close it, or choose another folder with --out."
        ) from None


def run_files(folder: Path) -> list[Path]:
    """Those with the names of a run's files. The journal comes last."""
    logs = (p for p in folder.glob(f"{LOGS}/*") if re.fullmatch(r"simulation-\d+\.log", p.name))
    journal = (folder / f"{JOURNAL}{suffix}" for suffix in ("", "-wal", "-shm", "-journal"))
    return list(filter(os.path.lexists, (*(folder / name for name in OUTPUTS), *logs, *journal)))


def holds_a_run(folder: Path) -> bool:
    """By what the files hold, since a user's own may have their names."""
    import h5py

    with suppress(OSError), h5py.File(folder / RUN, locking=False) as file:
        if "stop_reason" in file.attrs and "evaluations" in file:
            return True
    with suppress(OSError), (folder / JOURNAL).open("rb") as file:
        start = file.read(2**16)  # SQLite begins with its tables' definitions
        if not any(start[:100]):  # it was killed as it began
            return not any((folder / name).exists() for name in OUTPUTS)
        return all(f"CREATE TABLE {name} (".encode() in start for name in _TABLES)
    return False


def clear(folder: Path) -> None:
    """Remove a run's own files. The journal goes last, so that a kill leaves a run to resume."""
    if not holds_a_run(folder):
        return
    for path in run_files(folder):
        path.unlink(missing_ok=True)
    with suppress(OSError):
        (folder / LOGS).rmdir()


def no_run_error(folder: Path) -> InputError:
    if not folder.exists():
        return InputError(f"{folder} does not exist. Give the folder that `optimize` wrote.")
    if (folder / RUN).exists():
        return InputError(
            f"{folder} has lost its {JOURNAL}, so the run can be read but not resumed."
        )
    if inner := sorted(folder.glob(f"*/{JOURNAL}")):
        return InputError(
            f"{folder} holds runs but is not one. Give one, such as {inner[0].parent}."
        )
    return InputError(f"{folder} holds no run. Start one with `reservoir-opt optimize`.")


def _has_simulations(folder: Path) -> bool:
    if not (folder / JOURNAL).exists():
        return False
    with closing(Journal(folder / JOURNAL)) as journal:
        return journal.count() > 0
