"""The private copy of a user's deck: the same model, with the output that we need and no more."""

from collections.abc import Iterable

from simulators.deck.block import Block
from simulators.deck.model import Deck
from simulators.deck.schedule import Event, first_day, read_events
from simulators.deck.template import Template, summary_request
from simulators.deck.text import read_text

# Restart files and reports cost time and disk, and we read one unified binary summary.
_LEFT_OUT = {"RPTRST", "RPTSOL", "RPTSCHED", "INIT", "FMTOUT", "MULTOUT", "UNIFOUT", "NOSIM"}


def deck_template(deck: Deck) -> Template:
    text = read_text(deck.path, deck.controls_include, deck.files)
    events = read_events(text)
    head = _kept(text.before("SCHEDULE"))
    head.insert([block.keyword for block in head].index("RUNSPEC") + 1, Block("UNIFOUT\n"))
    section = "" if text.find("SUMMARY") else "SUMMARY\n"
    head.append(Block(f"{section}{summary_request(text.has_gas)}SCHEDULE\n"))
    return Template(
        head=head,
        events=[Event(event.day, _kept(event.blocks)) for event in events],
        first_day=first_day(text, events, deck.schedule.start),
        wells=deck.wells,
        names=tuple(well.name for well in deck.wells),
        schedule=deck.schedule,
        has_gas=text.has_gas,
        placement=(
            f"This file takes the place of {deck.controls_include}."
            if deck.controls_include
            else "Include this file after the deck's keywords of that date, in place of the rest."
        ),
        attachments=text.attachments,
    )


def _kept(blocks: Iterable[Block]) -> list[Block]:
    return [block for block in blocks if block.keyword not in _LEFT_OUT and block.text.strip()]
