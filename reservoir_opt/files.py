"""Writing a file so that nobody ever sees half of it, and telling whether one has changed."""

import errno
import hashlib
import itertools
import os
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

SCRATCH = ".reservoir-opt-"  # begins the name of each file that we need only for a moment


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write, which takes the place of `path` once it is complete."""
    temporary = path.with_name(f"{SCRATCH}{os.getpid()}-{threading.get_native_id()}-{path.name}")
    try:
        yield temporary
        _move(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def require_closed(paths: Iterable[Path]) -> None:
    """Windows lets nobody replace or remove an open file. Moving it onto itself shows that."""
    for path in filter(Path.is_file, paths):
        _move(path, path)


def _move(source: Path, target: Path) -> None:
    for pause in (0.02, 0.1, 0.4):  # a virus scanner holds a new file for a moment
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    reason = f"{target.name} is read-only, or open in a program such as Excel"
    raise PermissionError(errno.EACCES, reason, str(target))


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def unused_path(path: Path) -> Path:
    """The first of `path`, `path-2`, `path-3`, … that does not exist."""
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return next(p for p in itertools.chain([path], numbered) if not p.exists())
