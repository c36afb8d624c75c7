"""Arrays that Flow built of a deck, kept for later commands until anything that it read changes."""

import hashlib
import io
import os
import re
import secrets
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulators.deck.block import Block
from simulators.flow.options import FlowOptions
from simulators.flow.program import find_program, stamps_behind

Arrays = Mapping[str, NDArray[Any]]

WORTH_KEEPING = 1.0  # seconds: by default a quicker run leaves no file behind
MOST_BYTES = 2 * 10**9  # some fifteen models of a million cells
_OURS = re.compile(r"reservoir-opt-[0-9a-f]{64}\.(npz|[0-9a-f]{16})")  # whole, or half written
_RUNS_PYTHON = ("PYACTION", "PYINPUT")  # which may read any file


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
    if any(block.keyword in _RUNS_PYTHON for block in blocks):
        return build()
    digest = hashlib.sha256(repr((find_program(options), options.arguments)).encode())
    for source in (Path(reader), *sorted(Path(__file__).parent.glob("*.py"))):
        digest.update(source.read_bytes())
    for block in blocks:
        digest.update(block.text.encode())
    for content in (*attachments.values(), *options.files.values()):
        digest.update(hashlib.sha256(content).digest())
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    folder = os.environ.get("RESERVOIR_OPT_CACHE") or Path(home, "reservoir-opt")
    path = Path(folder, "decks", f"reservoir-opt-{digest.hexdigest()}.npz")

    before = stamps_behind(options)
    with suppress(OSError):
        kept = _load(path)
        if kept and kept.pop("stamps") == _joined(before, kept.pop("written").tolist()):
            return kept
    began = time.monotonic()
    arrays = build()
    if always or time.monotonic() - began > WORTH_KEEPING:
        # A file that a wrapper writes to, such as its log, is no input.
        after, named = stamps_behind(options), {find_program(options)}
        written = [name for name in after.keys() - named if before.get(name) != after[name]]
        notes = {"written": np.array(written, str), "stamps": np.array(_joined(before, written))}
        with suppress(OSError):
            _store(path, {**arrays, **notes})
    return arrays


def _joined(stamps: Mapping[str, str], but: Sequence[str]) -> str:
    return repr(sorted(entry for entry in stamps.items() if entry[0] not in but))


def _seal(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


def _load(path: Path) -> dict[str, NDArray[Any]]:
    content = path.read_bytes()
    content, seal = content[:-32], content[-32:]
    if seal != _seal(path, content):
        return {}
    with suppress(OSError):
        path.touch()
    return dict(np.load(io.BytesIO(content)))


def _store(path: Path, arrays: Arrays) -> None:
    """Then drop those that were used longest ago, until the rest fit."""
    buffer, draft = io.BytesIO(), path.with_suffix(f".{secrets.token_hex(8)}")
    np.savez(buffer, **arrays)  # type: ignore[arg-type]
    buffer.write(_seal(path, buffer.getvalue()))
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        draft.write_bytes(buffer.getbuffer())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    ours, size = (other for other in path.parent.iterdir() if _OURS.fullmatch(other.name)), 0
    for other in sorted(ours, key=lambda other: other.lstat().st_mtime, reverse=True):
        size += other.lstat().st_size
        if size > MOST_BYTES and other != path:
            other.unlink()
