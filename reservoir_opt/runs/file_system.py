"""What a run needs of the file system under it, which on a cluster is often NFS or Lustre."""

import errno
import re
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from reservoir_opt.errors import InputError

MOUNTS = Path("/proc/self/mounts")
_PROBE = ".reservoir-opt-probe"
_NETWORKED = re.compile(
    r"nfs|lustre|gpfs|beegfs|ceph|cifs|smb|panfs|afs|9p|wekafs|ocfs2|gfs2|fuse\.(ssh|gluster|ceph)"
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
    if _NETWORKED.match(_type_of(folder)):
        return False
    try:
        with closing(sqlite3.connect(folder / _PROBE, timeout=0)) as probe:
            (mode,) = probe.execute("PRAGMA journal_mode = WAL").fetchone()
            probe.execute("PRAGMA user_version = 1")
    except sqlite3.Error:
        return False
    finally:
        remove_probes(folder)
    return mode == "wal"


def remove_probes(folder: Path) -> None:
    """For the holder of the folder, also after a kill."""
    for path in folder.glob(f"{_PROBE}*"):
        path.unlink(missing_ok=True)


def _type_of(folder: Path) -> str:
    """As Linux names it, or nothing on other systems."""
    try:
        lines = MOUNTS.read_text(errors="replace").splitlines()
    except OSError:
        return ""
    types = {Path(f[1].replace("\\040", " ")): f[2] for f in map(str.split, lines) if len(f) > 2}
    place = folder.resolve()
    return next((types[path] for path in (place, *place.parents) if path in types), "")
