"""The moments of the controlled periods at which the deck changes its wells."""

from collections.abc import Iterator
from dataclasses import replace

from simulators.deck.schedule import Event
from simulators.deck.template import SAME_DAY, Stage, Template

_COMPLETING = (
    *("WELSPECS", "COMPDAT", "COMPORD", "COMPLUMP"),
    *("WPIMULT", "WPAVEDEP", "COMPTRAJ", "CSKIN"),
)


def events_of_periods(template: Template) -> list[Event]:
    """The deck's own, by day of the controlled periods. The first is on day 0."""
    end = template.schedule.period_edges[-1] - SAME_DAY
    events = [Event(0.0)]
    for event in template.events[len(template.history) :]:
        day = event.day - template.first_day
        if day <= events[-1].day + SAME_DAY:
            events[-1].blocks.extend(event.blocks)
        elif day < end and event.blocks:
            events.append(Event(day, list(event.blocks)))
    return events


def instants(template: Template) -> list[float]:
    """Day 0, and each later day on which the wells' connections may change."""
    return [event.day for event in events_of_periods(template) if _completes(event)]


def steady_stages(template: Template) -> Iterator[tuple[float, Stage]]:
    """By day, under a plan that never changes, so that all changes are the deck's."""
    for stage in template.steady_stages():
        yield float(template.days[stage.step] - template.first_day), stage


def trickling(template: Template) -> Template:
    """With each controlled well on rate control alone, where the steady plan is a trickle."""
    wells = (
        replace(
            well,
            control="deck" if well.control == "deck" else "rate",
            bhp_limit=None,
            max_water_cut=None,
        )
        for well in template.wells
    )
    return replace(template, wells=tuple(wells))


def _completes(event: Event) -> bool:
    opens_connections = (
        any(record[2:]) for b in event.blocks if b.keyword == "WELOPEN" for record in b.records
    )
    return event.day == 0 or event.has(*_COMPLETING) or any(opens_connections)
