"""Flow runs that are not simulations of a plan: to read a deck, or to write its model's files."""

import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from simulators.deck.block import Block
from simulators.deck.table_room import with_room_for_tables
from simulators.deck.text import trace_lines, write_text
from simulators.flow.options import FlowOptions
from simulators.flow.output import failure_cause
from simulators.flow.process import DECK_NAME, ONE_THREAD, Launcher, read_log
from simulators.model import SimulationError

_DRY_RUN_DONE = "Simulation turned off"
# A wrapper may exit with 0 whatever became of Flow.
_GAVE_UP = re.compile("Unrecoverable errors|Failed to create valid EclipseState")
_AGAINST_GRID_FILES = ("NOGGF", "GRIDFILE", "FMTOUT", "NOSIM")


class FlowFailure(SimulationError):
    """Flow started and ended in failure, as opposed to being missing or too slow."""

    status = 0  # of its exit, or minus a signal


@contextmanager
def run_once(
    blocks: Sequence[Block],
    attachments: Mapping[str, bytes],
    options: FlowOptions,
    arguments: Sequence[str] = (),
    *,
    dry: bool = False,
) -> Iterator[Path]:
    """Run a deck in a scratch folder, and give its path while Flow's files lie beside it.

    A `dry` run reads the deck and builds the model, but takes no time step. Failure raises a
    `SimulationError` that names the user's own files and lines.
    """
    if dry:  # by a keyword, since a wrapper may not pass a flag on
        blocks = _after(blocks, "RUNSPEC", "NOSIM\n")
    with tempfile.TemporaryDirectory(prefix="flow-", ignore_cleanup_errors=True) as folder:
        deck = Path(folder, DECK_NAME)
        write_text(deck, blocks, attachments)
        status = Launcher(options).run(deck, (*ONE_THREAD, *arguments))
        log = trace_lines(read_log(deck.parent), DECK_NAME, blocks)
        if (status != 0 or _GAVE_UP.search(log)) and not (dry and _DRY_RUN_DONE in log):
            failure = FlowFailure(failure_cause(status, log), log)
            failure.status = status
            raise failure
        yield deck


def with_grid_files(blocks: Sequence[Block]) -> list[Block]:
    """The same deck, made to write binary EGRID and INIT files."""
    kept = [b for b in with_room_for_tables(blocks) if b.keyword not in _AGAINST_GRID_FILES]
    return _after(kept, "GRID", "INIT\n")


def _after(blocks: Sequence[Block], section: str, text: str) -> list[Block]:
    at = next((k + 1 for k, block in enumerate(blocks) if block.keyword == section), None)
    if at is not None:
        return [*blocks[:at], Block(text), *blocks[at:]]
    # A deck that we wrote has whole sections in one block.
    heading = re.compile(rf"^{section}\n", re.MULTILINE)
    return [b if b.file else replace(b, text=heading.sub(rf"\g<0>{text}", b.text)) for b in blocks]
