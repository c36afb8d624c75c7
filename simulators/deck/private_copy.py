"""The private copy of a user's deck: the same model, with the output that we need and no more."""

from collections.abc import Iterable

from simulators.deck import added_wells
from simulators.deck.block import Block, item, to_float
from simulators.deck.controls_file import ControlsFile
from simulators.deck.model import Deck
from simulators.deck.schedule import Event, first_day, read_events, start_of
from simulators.deck.template import Template, summary_request
from simulators.deck.text import DeckText, read_text

# Restart files and reports cost time and disk, and we read one unified binary summary.
_LEFT_OUT = {"RPTRST", "RPTSOL", "RPTSCHED", "INIT", "FMTOUT", "MULTOUT", "UNIFOUT", "NOSIM"}
_LEFT_OUT |= {"RPTONLY", "SUMTHIN"}  # the audit looks at every time step


def deck_template(deck: Deck, text: DeckText | None = None) -> Template:
    """`text` is the deck's, if it has been read already."""
    text = text or read_text(deck.path, deck.controls_include, deck.files)
    own = read_events(text)
    events = ControlsFile(text, own, deck.wells).events()
    head = _kept(text.before("SCHEDULE"))
    head.insert([block.keyword for block in head].index("RUNSPEC") + 1, Block("UNIFOUT\n"))
    head = _with_room_for_actions(head, sum(w.max_water_cut is not None for w in deck.wells))
    head = added_wells.with_room_for_wells(head, deck)
    section = "" if text.find("SUMMARY") else "SUMMARY\n"
    head.append(
        Block(f"{section}{summary_request(deck.wells, text.has_gas, audited=True)}SCHEDULE\n")
    )
    return Template(
        head=head,
        events=[Event(event.day, _kept(event.blocks)) for event in events],
        first_day=first_day(text, own, deck.schedule.start),
        wells=deck.wells,
        names=added_wells.names_in_deck(deck),
        schedule=deck.schedule,
        has_gas=text.has_gas,
        placement=(
            f"This file takes the place of {deck.controls_include}."
            if deck.controls_include
            else "Include this file after the deck's keywords of that date, in place of the rest."
        ),
        attachments=text.attachments,
        additions=added_wells.definitions(deck),
        taken_over=events[len(own) - 1].blocks[len(own[-1].blocks) :],
        origin=start_of(text),
    )


def _kept(blocks: Iterable[Block]) -> list[Block]:
    return [block for block in blocks if block.keyword not in _LEFT_OUT and block.text.strip()]


def _with_room_for_actions(head: list[Block], count: int) -> list[Block]:
    if not count:
        return head
    own = next((block for block in head if block.keyword == "ACTDIMS"), Block(""))
    record = own.records[0] if own.records else ()
    most = int(to_float(item(record, 1) or "2", own)) + count  # 2 is Flow's default
    sizes = " ".join([str(most), *(size or "1*" for size in record[1:])])
    at = [block.keyword for block in head].index("RUNSPEC") + 1
    rest = [block for block in head[at:] if block.keyword != "ACTDIMS"]
    return [*head[:at], Block(f"ACTDIMS\n{sizes} /\n"), *rest]
