"""Which of a deck's keywords can take a well out of the plan's hands, as far as the text shows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from simulators.deck.block import Block, item, word
from simulators.deck.schedule import Event
from simulators.deck.wells import CONTROL_RECORDS, LIMIT_CHANGES, WellTracker

_ON_WELLS = (*CONTROL_RECORDS, *LIMIT_CHANGES, "WELOPEN", "WELCNTL", "WECON")
_ON_GROUPS = {"GCONPROD": "producer", "GECON": "producer", "GCONINJE": "injector"}


@dataclass
class Influences:
    """By well, the deck's keywords in words, such as "ACTIONX A1 (T.DATA, line 60)"."""

    actions: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    groups: dict[str, dict[str, str]] = field(default_factory=lambda: defaultdict(dict))
    drilled_by_action: list[str] = field(default_factory=list)  # wells that nothing else defines


def cited(block: Block, name: str = "") -> str:
    title = f"{block.keyword} {name}".strip()
    return f"{title} ({block.file.name}, line {block.line})" if block.file else title


def influences(events: Iterable[Event]) -> Influences:
    found, tracker = Influences(), WellTracker()
    actions: dict[str, list[Block]] = {}  # each begins with its ACTIONX
    group_limits: dict[tuple[str, str], Block] = {}
    for event in events:
        for block in event.blocks:
            tracker.apply([block])
            if block.keyword == "ACTIONX":
                body = actions[word(block.records[0], 1) if block.records else ""] = [block]
            elif tracker.in_action:
                body.append(block)
            if block.keyword in _ON_GROUPS:
                group_limits |= {(block.keyword, word(r, 1)): block for r in block.records}
        if event.has("ACTIONX", "WLIST", "WELSPECS"):
            for name, blocks in actions.items():
                for well in _acted_on(blocks, tracker):
                    if (cause := cited(blocks[0], name)) not in found.actions[well]:
                        found.actions[well].append(cause)
    for (keyword, pattern), block in group_limits.items():
        for well, state in tracker.wells.items():
            member = any(fnmatchcase(group.upper(), pattern) for group in tracker.groups_of(well))
            if member and (state.kind == _ON_GROUPS[keyword] or not state.has_controls):
                found.groups[well][keyword] = cited(block)
    defining = (b for blocks in actions.values() for b in blocks if b.keyword == "WELSPECS")
    names = ((item(record, 1) or "").strip() for block in defining for record in block.records)
    found.drilled_by_action = [
        n for n in dict.fromkeys(names) if n != "?" and not tracker.matching(n)
    ]
    return found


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
