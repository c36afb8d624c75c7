"""Runs on file systems that lack shared memory or locks, as those of clusters do."""

import errno
import fcntl
import sqlite3

import pytest
from runs.rig import same_history, tiny_case

from reservoir_opt.errors import InputError
from reservoir_opt.runs import file_system
from reservoir_opt.studies.optimize import optimize

pytestmark = pytest.mark.usefixtures("no_report")


def run_with_log_seen(folder):
    seen = []
    log = folder / "journal.sqlite-wal"
    run = optimize(tiny_case(), out=folder, progress=lambda now: seen.append(log.exists()))
    return run, any(seen)


@pytest.mark.parametrize(("kind", "logs"), [("ext4", True), ("nfs4", False), ("lustre", False)])
def test_only_a_local_disk_gets_the_write_ahead_log(tmp_path, monkeypatch, kind, logs):
    mounts = tmp_path / "mounts"
    mounts.write_text(f"disk / ext4 rw 0 0\nhost:/x {tmp_path}/my\\040runs {kind} rw 0 0\n")
    monkeypatch.setattr(file_system, "MOUNTS", mounts)
    run, seen = run_with_log_seen(tmp_path / "my runs" / "run")
    assert seen == logs
    assert same_history(run, optimize(tiny_case()))


def test_a_log_that_fails_gives_way_to_the_rollback_journal(tmp_path, monkeypatch):
    class NoSharedMemory(sqlite3.Connection):
        def execute(self, sql, *values):
            if "= WAL" in sql:
                raise sqlite3.OperationalError("disk I/O error")
            return super().execute(sql, *values)

    connect = sqlite3.connect
    monkeypatch.setattr(
        sqlite3, "connect", lambda *a, **k: connect(*a, **k, factory=NoSharedMemory)
    )
    run, seen = run_with_log_seen(tmp_path / "run")
    assert (run.simulations, seen) == (40, False)
    assert not list((tmp_path / "run").glob("*probe*"))


@pytest.mark.parametrize("call", ["flock", "lockf"])
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_folder_without_locks_is_named_with_the_remedy(tmp_path, monkeypatch, call, code):
    def refuse(*arguments):
        raise OSError(code, "No locks")

    monkeypatch.setattr(fcntl, call, refuse)
    with pytest.raises(InputError, match=r"my-run is on a file system that cannot lock.*Lustre"):
        optimize(tiny_case(), out=tmp_path / "my-run")
