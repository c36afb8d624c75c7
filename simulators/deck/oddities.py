"""Where Flow does something other than the deck says. We follow the deck, and warn."""

from collections.abc import Iterator
from typing import NamedTuple

from simulators.deck.actions import cited
from simulators.deck.block import Block, Record, item, word
from simulators.deck.lexer import Lexer
from simulators.deck.operators import arrays_given
from simulators.deck.template import Template
from simulators.deck.text import DeckText
from simulators.deck.wells import (
    CONTROL_RECORDS,
    PRODUCER_ITEMS,
    WellState,
    WellTracker,
    as_number,
    limit_named,
    status_in,
)

MENDED = "2026.04"  # the newest release that these were tried on. Those between are not known


class Oddity(NamedTuple):
    does: str  # the rest of a sentence about Flow, and a remedy
    mended: bool = True


def oddities(text: DeckText, template: Template, in_field_units: bool) -> list[Oddity]:
    """Of the schedule, the first of each keyword."""
    found: dict[str, Oddity] = {}
    tracker = WellTracker()
    for blocks in _moments(template):
        for (_, keyword), oddity in _of_wells(tracker, blocks, in_field_units).items():
            found.setdefault(keyword, oddity)
    return [*_of_rock(text), *_of_curves(text), *found.values()]


def _of_rock(text: DeckText) -> Iterator[Oddity]:
    rock, options = text.find("ROCK"), text.find("ROCKOPTS")
    records = {tuple(map(as_number, r)) for r in rock.records if any(r)} if rock else set()
    if rock and not options and len(records) > 1:
        yield Oddity(
            f"gives every cell the first record of {cited(rock)}. Add ROCKOPTS before it, so that "
            "each region has its own."
        )
    if options and word(options.records[0], 2) == "STORE":
        yield Oddity(f"ignores STORE in {cited(options)}. Give ROCK the first pressure instead.")


def _of_curves(text: DeckText) -> Iterator[Oddity]:
    given = arrays_given(text.section("PROPS"))
    bent = sorted(given & {"KRWR", "KRORW"})
    if bent and given & {"SWL", "SWCR", "SOWCR", "SWU"} and not text.scales_three_points:
        yield Oddity(
            f"makes a curve jump where {' or '.join(bent)} meets two-point scaling, and may then "
            "fail to converge. Add SCALECRS with YES.",
            mended=False,
        )


def _moments(template: Template) -> Iterator[list[Block]]:
    """The schedule as Flow gets it. What the plan has written is still plain text."""
    yield from (event.blocks for event in template.history)
    for number, stage in enumerate(template.steady_stages()):
        parts = ([b] if b.keyword else Lexer("SCHEDULE").split(b.text) for b in stage.blocks)
        yield template.opening_blocks * (number == 0) + [b for part in parts for b in part]


def _of_wells(
    tracker: WellTracker, blocks: list[Block], in_field_units: bool
) -> dict[tuple[str, str], Oddity]:
    """By well and keyword. A control record that follows at the same moment puts them right."""
    found: dict[tuple[str, str], Oddity] = {}
    for block in blocks:
        keyword = block.keyword
        if keyword not in ("WELTARG", "WELOPEN", *CONTROL_RECORDS) or tracker.in_action:
            tracker.apply([block])
            continue
        source = cited(block) if block.file else keyword
        for record in block.records:
            for name in tracker.matching(item(record, 1)):
                well = tracker.wells[name]
                if keyword in CONTROL_RECORDS:
                    found.pop((name, "WELTARG"), None)
                    found.pop((name, "WELOPEN"), None)
                elif keyword == "WELOPEN" and _stays_shut(well, record):
                    found[name, keyword] = Oddity(
                        f"does not let {source} open {name}, which has no crossflow and no rate of "
                        "a single phase. Open such a well with a whole control record."
                    )
                elif keyword == "WELTARG" and in_field_units and _is_new(well, record):
                    found[name, keyword] = Oddity(
                        f"reads the {word(record, 2)} limit that {source} gives to {name} in "
                        f"metric units, since its {well.keyword} has none. Give it one there too.",
                        mended=word(record, 2) == "BHP" and well.kind == "injector",
                    )
            tracker.apply_record(keyword, record)
    return found


def _stays_shut(well: WellState, record: Record) -> bool:
    if status_in("WELOPEN", record) != "OPEN" or well.is_open or well.crossflow:
        return False
    if well.keyword == "WCONHIST":
        return not well.rate
    rates = ("RATE",) if well.kind == "injector" else ("ORAT", "WRAT", "GRAT")
    return all(well.limit(name) == 0 for name in rates if name in well.limits)


def _is_new(well: WellState, record: Record) -> bool:
    """Whether it sets a limit that the well's control record left out."""
    places = {"WCONPROD": PRODUCER_ITEMS, "WCONINJE": {"BHP": 7, "THP": 8}}.get(well.keyword, {})
    place = places.get(limit_named(well, record))
    return place is not None and item(well.record, place) is None
