"""Which of a deck's keywords can take a well out of the plan's hands, as far as the text shows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from simulators.deck.block import Block, Record, item, word
from simulators.deck.schedule import Event
from simulators.deck.wells import CONTROL_RECORDS, LIMIT_CHANGES, WellState, WellTracker, as_number

Connections = dict[tuple[int, int, int], bool]  # whether each cell's is open

_ON_WELLS = (
    *CONTROL_RECORDS,
    *LIMIT_CHANGES,
    *("WELOPEN", "WECON", "WTEST", "WEFAC", "WGRUPCON", "COMPDAT"),
)
_MOST_LAYERS = 10_000  # so that a mistyped COMPDAT is left for Flow to refuse
_ON_GROUPS = {"GCONPROD": "producer", "GECON": "producer", "GCONINJE": "injector"}


@dataclass
class Influences:
    """By well, the deck's keywords in words, such as "ACTIONX A1 (T.DATA, line 60)"."""

    actions: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    # By keyword: its groups' controls, and the rules that close it.
    rules: dict[str, dict[str, str]] = field(default_factory=lambda: defaultdict(dict))
    cut_off: dict[str, str] = field(default_factory=dict)  # what leaves it no open connection
    run_as: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))  # by an action
    drilled_by_action: list[str] = field(default_factory=list)  # wells that nothing else defines
    fatal: dict[str, str] = field(default_factory=dict)  # actions that stop Flow, and by what


def cited(block: Block, name: str = "") -> str:
    title = f"{block.keyword} {name}".strip()
    return f"{title} ({block.file.name}, line {block.line})" if block.file else title


def influences(events: Iterable[Event], first_day: float) -> Influences:
    """What the deck has undone again by `first_day` does not count."""
    found, tracker = Influences(), WellTracker()
    actions: dict[str, list[Block]] = {}  # each begins with its ACTIONX
    group_limits: dict[tuple[str, str], Block] = {}
    connections: dict[str, Connections] = defaultdict(dict)
    for event in events:
        early, reconnected = event.day <= first_day, {}
        for block in event.blocks:
            tracker.apply([block])
            if block.keyword == "ACTIONX":
                body = actions[word(block.records[0], 1) if block.records else ""] = [block]
            elif tracker.in_action:
                body.append(block)
            elif block.keyword in ("WECON", "WCYCLE"):
                for name, record in _by_well(block, tracker):
                    if early:
                        found.rules[name].pop(block.keyword, None)
                    if any(map(as_number, record[1:6])):
                        found.rules[name].setdefault(block.keyword, cited(block))
            elif block.keyword in ("COMPDAT", "WELOPEN"):
                for name, record in _by_well(block, tracker):
                    if changed := _connected(connections[name], tracker.wells[name], block, record):
                        connections[name] |= changed
                        reconnected[name] = block
            if block.keyword in _ON_GROUPS:
                group_limits |= {(block.keyword, word(r, 1)): block for r in block.records}
        for name, block in reconnected.items():  # only now, as a workover shuts and then opens
            if not any(connections[name].values()):
                found.cut_off.setdefault(name, cited(block))
            elif early:
                found.cut_off.pop(name, None)
        if event.has("ACTIONX", "WLIST", "WELSPECS"):
            for name, blocks in actions.items():
                for well in _acted_on(blocks, tracker):
                    if (cause := cited(blocks[0], name)) not in found.actions[well]:
                        found.actions[well].append(cause)
                for block in (block for block in blocks if block.keyword in CONTROL_RECORDS):
                    for well in _acted_on([blocks[0], block], tracker):
                        found.run_as[well].add("injector" if "INJ" in block.keyword else "producer")
    for (keyword, pattern), block in group_limits.items():
        for well, state in tracker.wells.items():
            member = any(fnmatchcase(group.upper(), pattern) for group in tracker.groups_of(well))
            if member and (state.kind == _ON_GROUPS[keyword] or not state.has_controls):
                found.rules[well][keyword] = cited(block)
    defining = (b for blocks in actions.values() for b in blocks if b.keyword == "WELSPECS")
    names = ((item(record, 1) or "").strip() for block in defining for record in block.records)
    found.drilled_by_action = [
        n for n in dict.fromkeys(names) if n != "?" and not tracker.matching(n)
    ]
    for name, blocks in actions.items():
        if culprit := next(_fatal(blocks, {*tracker.wells, *found.drilled_by_action}), None):
            found.fatal[cited(blocks[0], name)] = culprit
    return found


def _fatal(action: list[Block], wells: set[str]) -> Iterator[str]:
    """Flow reads an action's keywords only when it fires, so a dry run does not find these."""
    for block in action:
        if block.keyword == "EXIT":
            yield "has EXIT"
        for record in block.records if block.keyword in _ON_WELLS else ():
            name = (item(record, 1) or "").strip()
            if name not in wells and "*" not in name and "?" not in name:
                yield f"names {name}, which is no well"


def _by_well(block: Block, tracker: WellTracker) -> Iterator[tuple[str, Record]]:
    for record in block.records:
        yield from ((name, record) for name in tracker.matching(item(record, 1)))


def _connected(known: Connections, well: WellState, block: Block, record: Record) -> Connections:
    """Those that a COMPDAT or WELOPEN record sets. A closure by completion number is not seen."""

    def numbers(*places: int) -> list[int]:
        values = (as_number(item(record, place)) or 0 for place in places)
        return [int(value) if 0 < value < _MOST_LAYERS else 0 for value in values]

    if block.keyword == "COMPDAT":
        i, j, top, base = numbers(2, 3, 4, 5)
        cells = ((i or well.i + 1, j or well.j + 1, k) for k in range(top, base + 1))
        return dict.fromkeys(cells, word(record, 6) != "SHUT")
    opens, place = word(record, 2, "OPEN") == "OPEN", numbers(3, 4, 5)
    if not any(record[2:]) or (any(numbers(6, 7)) and not opens):
        return {}
    named = (c for c in known if all(p in (0, own) for p, own in zip(place, c, strict=True)))
    return dict.fromkeys(named, opens)


def _acted_on(action: list[Block], tracker: WellTracker) -> Iterator[str]:
    """A name of ? stands for the wells that meet the action's conditions."""
    conditions = [[i for i in record if i != "("] for record in action[0].records[1:]]
    tested = [
        c[1] for c in conditions if len(c) > 1 and (c[0] or "").upper().lstrip("(")[:1] == "W"
    ]
    for block in (block for block in action if block.keyword in _ON_WELLS):
        for record in block.records:
            for pattern in tested if item(record, 1) == "?" else record[:1]:
                yield from tracker.matching(pattern)
