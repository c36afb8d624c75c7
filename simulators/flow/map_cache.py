"""Maps that Flow took long to build, kept by the deck's content for later commands."""

import contextlib
import hashlib
import os
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from simulators.flow import plan_view
from simulators.flow.plan_view import Arrays

WORTH_KEEPING = 1.0  # seconds: a quicker map leaves no file behind
_MOST_FILES = 20


def cached(content: Iterable[bytes], build: Callable[[], Arrays]) -> Arrays:
    """A cache that is damaged, or cannot be written, costs only the time."""
    digest = hashlib.sha256(Path(plan_view.__file__).read_bytes())
    for part in content:
        digest.update(part)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    path = Path(home, "reservoir-opt", "maps", f"{digest.hexdigest()}.npz")
    damaged = (OSError, ValueError, EOFError, zipfile.BadZipFile)
    with contextlib.suppress(*damaged), path.open("rb") as file:
        return dict(np.load(file))
    began = time.monotonic()
    arrays = build()
    if time.monotonic() - began > WORTH_KEEPING:
        with contextlib.suppress(OSError):
            _store(path, arrays)
    return arrays


def _store(path: Path, arrays: Arrays) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
        np.savez(file, **arrays)  # type: ignore[arg-type]
    Path(file.name).replace(path)
    for old in sorted(path.parent.iterdir(), key=lambda p: p.stat().st_mtime)[:-_MOST_FILES]:
        old.unlink()
