"""The arrays that a deck sets, by their own keywords or through an operator."""

from collections.abc import Iterable

from simulators.deck.block import Block, word

_COPIES = ("COPY", "COPYBOX", "COPYREG")
OPERATORS = (
    *("EQUALS", "ADD", "MULTIPLY", "MAXVALUE", "MINVALUE", "OPERATE"),
    *("EQUALREG", "ADDREG", "MULTIREG", "OPERATER", *_COPIES),
)


def arrays_set(block: Block) -> list[str]:
    """By an operator."""
    if block.keyword not in OPERATORS:
        return []
    return [word(record, 2 if block.keyword in _COPIES else 1) for record in block.records]


def arrays_given(blocks: Iterable[Block]) -> set[str]:
    """With all their other keywords."""
    return {name for block in blocks for name in (block.keyword, *arrays_set(block))}
