"""Open a run folder, whether the run has ended or not."""

from contextlib import closing, suppress
from os import PathLike
from pathlib import Path

from reservoir_opt.runs.evaluations import read_evaluations
from reservoir_opt.runs.folder import JOURNAL, RUN, is_held, no_run_error
from reservoir_opt.runs.journal import Journal
from reservoir_opt.runs.journaled_run import Overtaken, journaled_case, journaled_run
from reservoir_opt.runs.run import Run, StopReason
from reservoir_opt.runs.stored_run import read_run


def load_run(folder: str | PathLike[str]) -> Run:
    """Read a run from its folder, or from its `run.h5` alone.

    A run that is still going, or was killed, gives what it has found so far, with the
    `stop_reason` "running" or "interrupted". The case's own files are not needed.
    """
    path = Path(folder)
    if path.is_file():
        return read_run(path)
    if (path / JOURNAL).exists():
        # A writer would merge the log that a kill left. But only a writer can roll a commit back.
        killed = (path / f"{JOURNAL}-wal").exists() and not is_held(path)
        with closing(Journal(path / JOURNAL, read_only=killed)) as journal:
            if not journal.is_blank and not (journal.written and (path / RUN).exists()):
                return _unwritten_run(journal, path)
    if (path / RUN).exists():
        return read_run(path / RUN)
    raise no_run_error(path)


def _unwritten_run(journal: Journal, folder: Path) -> Run:
    case = journaled_case(journal)
    unfinished: StopReason = "running" if is_held(folder) else "interrupted"
    reason = journal.stop_reason or unfinished
    for _ in range(10):
        with suppress(Overtaken):
            return journaled_run(journal, case, read_evaluations(journal, case), reason)
    raise Overtaken(f"{folder}: the journal lacks the time series of its best plan.")
