"""A scenario's new wells as keywords for the user's deck."""

from simulators.deck.block import Block, item, to_float
from simulators.deck.controls import number, table
from simulators.deck.lexer import Lexer
from simulators.deck.model import Deck
from simulators.model import Well
from simulators.reservoir import Cells, Completion

# No pattern in the deck, such as P*, is likely to catch a name that begins so.
_GROUP = "_NEW"


def names_in_deck(deck: Deck) -> tuple[str, ...]:
    added = len(_added(deck))
    own = (well.name for well in deck.wells[: len(deck.wells) - added])
    return (*own, *(f"{_GROUP}{k + 1}" for k in range(added)))


def definitions(deck: Deck) -> list[Block]:
    """With the connection factors given, so that both simulators have the same wells."""
    added, reservoir = _added(deck), deck.reservoir()
    if not added or reservoir is None:
        return []
    heads, connections = [], []
    for name, (well, completion) in zip(names_in_deck(deck)[-len(added) :], added, strict=True):
        phase = "WATER" if well.kind == "injector" else "OIL"
        place = f"{well.i + 1} {well.j + 1} {number(completion.reference_depth)}"
        crossflow = "YES" if completion.crossflow else "NO"
        heads.append(f"'{name}' '{_GROUP}' {place} {phase} 2* SHUT {crossflow}")
        connections += _connections(name, well, completion, reservoir.cells)
    text = table("WELSPECS", heads) + table("COMPDAT", connections)
    return list(Lexer("SCHEDULE").split(text))


def with_room_for_wells(head: list[Block], deck: Deck) -> list[Block]:
    """WELLDIMS counts wells, a well's connections, groups and a group's members."""
    added = _added(deck)
    if not added:
        return head
    more = [len(added), max(len(completion.cell) for _, completion in added), 1, len(added)]

    def widened(block: Block) -> Block:
        record = block.records[0]
        sizes = [int(to_float(item(record, k + 1) or "0", block)) + n for k, n in enumerate(more)]
        items = [*map(str, sizes), *(size or "1*" for size in record[4:])]
        return Block(f"WELLDIMS\n{' '.join(items)} /\n")

    return [widened(block) if block.keyword == "WELLDIMS" else block for block in head]


def _added(deck: Deck) -> list[tuple[Well, Completion]]:
    if deck.built is None or not deck.built.added:
        return []
    pairs = list(zip(deck.wells, deck.built.reservoir.bores, strict=True))[-deck.built.added :]
    return [(well, bore.settings[0].completion) for well, bore in pairs]


def _connections(name: str, well: Well, completion: Completion, cells: Cells) -> list[str]:
    return [
        f"'{name}' {cells.i[cell] + 1} {cells.j[cell] + 1} {cells.k[cell] + 1} {cells.k[cell] + 1} "
        f"OPEN 1* {number(factor)} {number(2 * well.radius)}"
        for cell, factor in zip(completion.cell, completion.factor, strict=True)
    ]
