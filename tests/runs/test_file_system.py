"""Runs on file systems that lack shared memory or locks, as those of clusters do."""

import errno
import fcntl
import sqlite3
from pathlib import PureWindowsPath
from types import SimpleNamespace

import psutil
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


def mount(monkeypatch, *disks):
    listed = [
        SimpleNamespace(mountpoint=str(at), fstype=kind, opts=opts) for at, kind, opts in disks
    ]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: listed if all else listed[:1])


@pytest.mark.parametrize(
    ("kind", "logs"), [("ext4", True), ("nfs4", False), ("lustre", False), ("smbfs", False)]
)
def test_only_a_local_disk_gets_the_write_ahead_log(tmp_path, monkeypatch, kind, logs):
    mount(monkeypatch, ("/", "apfs", "rw"), (tmp_path / "my runs", kind, "rw"))
    run, seen = run_with_log_seen(tmp_path / "my runs" / "run")
    assert seen == logs
    assert same_history(run, optimize(tiny_case()))


def test_a_windows_share_is_known_by_its_drive_or_its_server(monkeypatch):
    mount(monkeypatch, ("C:\\", "NTFS", "rw,fixed"), ("Z:\\", "NTFS", "rw,remote"))
    places = r"c:\runs", r"Z:\runs", r"\\server\share\runs"
    assert [file_system.is_local(PureWindowsPath(p)) for p in places] == [True, False, False]


def test_a_disk_that_cannot_be_looked_up_may_be_on_the_network(tmp_path, monkeypatch):
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: (tmp_path / "mounts").read_text())
    assert not file_system.is_local(tmp_path)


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
