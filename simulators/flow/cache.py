"""Arrays that Flow built of a deck, kept by the deck's content for later commands."""

import contextlib
import hashlib
import os
import tempfile
import time
import zipfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulators.deck.block import Block
from simulators.flow.options import FlowOptions
from simulators.flow.process import find_program

Arrays = Mapping[str, NDArray[Any]]

WORTH_KEEPING = 1.0  # seconds: by default a quicker run leaves no file behind
MOST_BYTES = 2 * 10**9  # some fifteen models of a million cells


def cached(
    blocks: Sequence[Block],
    attachments: Mapping[str, bytes],
    options: FlowOptions,
    build: Callable[[], Arrays],
    *,
    reader: str,
    always: bool = False,
) -> Arrays:
    """What `build` gives for this deck. `reader` is the source file that decides on the arrays.

    A cache that is damaged, or cannot be written, costs only the time.
    """
    program = Path(find_program(options))
    digest = hashlib.sha256(Path(reader).read_bytes())
    digest.update(repr((program, program.stat().st_mtime_ns, options.arguments)).encode())
    for block in blocks:
        digest.update(block.text.encode())
    for content in attachments.values():
        digest.update(content)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    folder = os.environ.get("RESERVOIR_OPT_CACHE") or Path(home, "reservoir-opt")
    path = Path(folder, "decks", f"{digest.hexdigest()}.npz")
    damaged = (OSError, ValueError, EOFError, zipfile.BadZipFile)
    with contextlib.suppress(*damaged), path.open("rb") as file:
        arrays: Arrays = dict(np.load(file))
        with contextlib.suppress(OSError):
            path.touch()
        return arrays
    began = time.monotonic()
    arrays = build()
    if always or time.monotonic() - began > WORTH_KEEPING:
        with contextlib.suppress(OSError):
            _store(path, arrays)
    return arrays


def _store(path: Path, arrays: Arrays) -> None:
    """Then drop those that were used longest ago, until the rest fit."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
        np.savez(file, **arrays)  # type: ignore[arg-type]
    Path(file.name).replace(path)
    size = 0
    for other in sorted(path.parent.iterdir(), key=lambda p: p.stat().st_mtime, reverse=True):
        size += other.stat().st_size
        if size > MOST_BYTES and other != path:
            other.unlink()
