"""Room in TABDIMS for a deck's tables.

Flow simulates tables that are longer than TABDIMS says, but crashes as it writes them to INIT.
"""

from collections.abc import Sequence

from simulators.deck.block import Block, Record, item, to_float
from simulators.deck.model import DeckError

_OF_SATURATION = ("SWOF", "SGOF", "SLGOF", "SWFN", "SGFN", "SOF2", "SOF3", "SGWFN", "SOF32D")
_OF_PRESSURE = ("PVDO", "PVDG", "PVTO", "PVTG")
_WIDTHS = {"SOF2": 2, "SWOF": 4, "SGOF": 4, "SLGOF": 4, "SGWFN": 4}  # the others have 3 columns
_DEFAULT_ROWS = 20


def with_room_for_tables(blocks: Sequence[Block]) -> list[Block]:
    saturation, pressure = (
        [block for block in blocks if block.keyword in keywords and block.section == "PROPS"]
        for keywords in (_OF_SATURATION, _OF_PRESSURE)
    )
    # SOF3 is written on the rows of SWOF and SGOF together.
    rows = sum({block.keyword: _rows(block) for block in saturation}.values())
    nodes = max((max(_rows(block), len(_records(block))) for block in pressure), default=0)
    own = next((block for block in reversed(blocks) if block.keyword == "TABDIMS"), Block(""))
    record = own.records[0] if own.records else ()
    sizes = [item(record, number) or "1*" for number in range(1, max(len(record), 6) + 1)]
    short = {
        number: str(needed)
        for number, needed in {3: rows, 4: nodes, 6: nodes}.items()
        if needed > to_float(item(record, number) or str(_DEFAULT_ROWS), own)
    }
    if not short:
        return list(blocks)
    sizes = [short.get(number, size) for number, size in enumerate(sizes, 1)]
    kept = [block for block in blocks if block.keyword != "TABDIMS"]
    at = [block.keyword for block in kept].index("RUNSPEC") + 1
    return [*kept[:at], Block(f"TABDIMS\n{' '.join(sizes)} /\n"), *kept[at:]]


def _rows(block: Block) -> int:
    return max(map(len, _records(block)), default=0) // _WIDTHS.get(block.keyword, 3)


def _records(block: Block) -> tuple[Record, ...]:
    try:
        return block.records
    except DeckError:  # Flow will say what is wrong, unless it has been told to pass over it
        return ()
