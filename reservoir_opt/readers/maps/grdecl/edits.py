"""The keywords that set or change an array, as a list of steps with the box of each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from simulators.deck.block import Block, Record, item, to_float, word

Box = tuple[int | None, ...]  # i1, i2, j1, j2, k1, k2 from 1. None is the grid's edge
WHOLE: Box = (None,) * 6
LISTED = "listed"  # the operation of an array's own keyword

_BY_BOX = ("EQUALS", "ADD", "MULTIPLY", "MINVALUE", "MAXVALUE", "COPY")
_BY_REGION = {"EQUALREG": "EQUALS", "ADDREG": "ADD", "MULTIREG": "MULTIPLY", "COPYREG": "COPY"}
_NOT_APPLIED = ("OPERATE", "OPERATER", "COPYBOX")
OPERATORS = (*_BY_BOX, *_BY_REGION, *_NOT_APPLIED)
_REGION_SETS = {"M": "MULTNUM", "F": "FLUXNUM", "O": "OPERNUM"}
_ALIASES = {"PERMR": "PERMX", "PERMTHT": "PERMY"}


@dataclass(frozen=True)
class Edit:
    block: Block
    operation: str
    target: str
    box: Box = WHOLE
    operand: str | None = None  # a number, or for COPY the array to copy
    region: tuple[str, float] | None = None

    @property
    def is_edit(self) -> bool:
        """Whether it changes an array, and does not just fill it."""
        fills = self.operation in (LISTED, "EQUALS", "COPY")
        return not (fills and self.box == WHOLE and self.region is None)

    @property
    def inputs(self) -> set[str]:
        copied = [self.operand or ""] if self.operation == "COPY" else []
        return {*copied, *(self.region[:1] if self.region else ())}


def name_of(block: Block) -> str:
    """In full, since Petrel exports properties under names of any length."""
    name = block.text[:200].replace(",", " ").partition("--")[0].split(maxsplit=1)[0].upper()
    return _ALIASES.get(name, name)


def steps_of(blocks: Sequence[Block]) -> Iterator[Edit]:
    box, regions = WHOLE, "FLUXNUM"
    for block in blocks:
        if block.keyword in ("BOX", "ENDBOX"):
            box = box_in(block, block.records[0], 1) if block.keyword == "BOX" else WHOLE
        elif block.keyword == "GRIDOPTS":  # with multiplier regions, Flow's default is those
            regions = "MULTNUM" if word(block.records[0], 2, "0") != "0" else regions
        elif block.keyword in OPERATORS:
            yield from _operations(block, box, regions)
        else:
            yield Edit(block, LISTED, name_of(block), box)


def box_in(block: Block, record: Record, first: int) -> Box:
    texts = [item(record, first + k) for k in range(6)]
    if not all(text is None or (text.isascii() and text.isdigit()) for text in texts):
        raise block.error(f"give each box in {block.keyword} as whole numbers: i1 i2 j1 j2 k1 k2.")
    return tuple(None if text is None else int(text[:18]) for text in texts)


def _operations(block: Block, box: Box, regions: str) -> Iterator[Edit]:
    """A record without a box keeps that of the record before it."""
    operation = _BY_REGION.get(block.keyword, block.keyword)
    for record in block.records:
        names = [_ALIASES.get(name := word(record, k), name) for k in (1, 2)]
        operand, target = names if operation == "COPY" else (item(record, 2), names[0])
        if block.keyword in _NOT_APPLIED:
            yield Edit(block, operation, target)
        elif block.keyword in _BY_REGION:
            region = (
                _REGION_SETS.get(word(record, 4)[:1], regions),
                to_float(item(record, 3), block),
            )
            yield Edit(block, operation, target, WHOLE, operand, region)
        else:
            if len(record) > 8:
                raise block.error(f"a record of {block.keyword} runs on. End each with a slash.")
            own = box_in(block, record, 3)
            box = box if own == WHOLE else own
            yield Edit(block, operation, target, box, operand)
