"""What a run needs of the file system under it, which on a cluster is often NFS or Lustre."""

import errno
import re
import sqlite3
import sys
import tempfile
from contextlib import closing, suppress
from pathlib import Path, PurePath

import psutil

from reservoir_opt.errors import InputError
from reservoir_opt.files import SCRATCH

_PROBE = f"{SCRATCH}probe"
_NETWORKED = re.compile(
    r"nfs|lustre|gpfs|beegfs|ceph|cifs|smb|panfs|afs|9p|wekafs|ocfs2|gfs2|fuse\.(ssh|gluster|ceph)"
    r"|afpfs|webdav|macfuse|osxfuse|drvfs|virtiofs|vboxsf"  # macOS, and a virtual machine's host
)
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL, errno.EIO)


def require_locks(folder: Path) -> None:
    """Without locks two processes could write one journal. We use `flock`, and SQLite `lockf`."""
    if sys.platform == "win32":
        return
    import fcntl

    with tempfile.TemporaryFile(dir=folder, prefix=_PROBE) as probe:
        try:
            for lock in (fcntl.flock, fcntl.lockf):
                lock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
                lock(probe, fcntl.LOCK_UN)
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            raise InputError(
                f"{folder} is on a file system that cannot lock files ({error.strerror}). Keep the "
                "run on another disk, or have this one mounted with locks: `flock` on Lustre, "
                "and no `nolock` on NFS."
            ) from None


def holds_write_ahead_log(folder: Path) -> bool:
    """SQLite's log needs memory that all readers share, which two machines cannot have."""
    if not is_local(folder.resolve()):
        return False
    try:
        with closing(sqlite3.connect(folder / _PROBE, timeout=0)) as probe:
            (mode,) = probe.execute("PRAGMA journal_mode = WAL").fetchone()
            probe.execute("PRAGMA user_version = 1")
    except sqlite3.Error:
        return False
    finally:
        for path in folder.glob(f"{_PROBE}*"):
            path.unlink(missing_ok=True)
    return mode == "wal"


def is_local(place: PurePath) -> bool:
    """In doubt it is not. A Windows share without a drive letter is on no listed disk."""
    with suppress(OSError, psutil.Error):
        disks = {type(place)(disk.mountpoint): disk for disk in psutil.disk_partitions(all=True)}
        for disk in filter(None, map(disks.get, (place, *place.parents))):
            return not (_NETWORKED.match(disk.fstype) or "remote" in disk.opts.split(","))
    return False
