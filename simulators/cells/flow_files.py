"""The one Flow run that builds a deck's model, and the arrays that we keep of it.

Flow runs the history. It then takes an instant's step on day 0, and on each later day on which
the wells' connections change, since only a step makes it write them.

The files hold 7 digits. More would need Flow's own kind of restart file, which release 2022.10
fails to write once a well is shut.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import resfo
from numpy.typing import NDArray

from simulators.deck.block import Block
from simulators.deck.schedule import Event
from simulators.deck.template import SAME_DAY, Template
from simulators.flow.cache import Arrays, cached
from simulators.flow.one_off import FlowFailure, run_once, with_grid_files
from simulators.flow.options import FlowOptions
from simulators.flow.process import NOTHING_FLOWS, STEADY_STEPS
from simulators.flow.summary import read_history
from simulators.model import SimulationError

_COMPLETING = ("WELSPECS", "COMPDAT", "COMPORD", "COMPLUMP", "WPIMULT", "WPAVEDEP")
_GRID = ("GRIDHEAD", "ACTNUM", "NNC1", "NNC2")
_ROCK = "PORV DEPTH TRANX TRANY TRANZ TRANNNC SATNUM PVTNUM DX DY DZ PERMX PERMY PORO NTG".split()  # noqa: SIM905
_STATE = ("PRESSURE", "SWAT", "SGAS", "RS", "RV")
_WELLS = ("INTEHEAD", "ZWEL", "IWEL", "SWEL", "ICON", "SCON")
# Only a guide reads these.
END_POINTS = ("SWL", "SWCR", "SOWCR", "KRW", "KRWR", "KRO", "KRORW")
_AQUIFERS = ("IAAQ", "SAAQ", "XAAQ", "IAQN", "RAQN")
_OF_ONE_AQUIFER = ("ICAQ", "SCAQ")  # each follows an array that holds the aquifer's number
_WRITE, _REST = Block("RPTRST\n'BASIC=2' /\n"), Block("RPTRST\n'BASIC=0' /\n")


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


def has_instant(event: Event) -> bool:
    opens_connections = (
        any(record[2:]) for b in event.blocks if b.keyword == "WELOPEN" for record in b.records
    )
    return event.day == 0 or event.has(*_COMPLETING) or any(opens_connections)


def _building_deck(template: Template) -> list[Block]:
    head = with_grid_files(template.head)
    head[-1] = Block(head[-1].text.replace("SCHEDULE\n", "FOIP\nSCHEDULE\n"))
    days = [*(event.day for event in template.history), template.first_day]
    steps = [_step(step) for step in np.diff(days)]
    if steps:
        steps[-1] = Block(_WRITE.text + steps[-1].text)
    else:
        head.insert([block.keyword for block in head].index("SOLUTION") + 1, _WRITE)
    blocks = [*head, _REST]
    for event, step in zip(template.history, steps, strict=True):
        blocks += [*event.blocks, step]
    blocks.append(_WRITE)
    for event in events_of_periods(template):
        blocks += [*event.blocks, _step(SAME_DAY)] if has_instant(event) else event.blocks
    return [*blocks, Block("END\n")]


def model_arrays(template: Template, options: FlowOptions) -> Arrays:
    """By their names in Flow's files. Those of the wells end in their instant's number."""
    blocks = _building_deck(template)
    build = partial(_build, blocks, template, options)
    return cached(blocks, template.attachments, options, build, reader=__file__, always=True)


def _build(blocks: Sequence[Block], template: Template, options: FlowOptions) -> Arrays:
    """The history runs as it does in a simulation on Flow, so both start from one state."""
    try:
        return _run(blocks, template, options, () if template.history else STEADY_STEPS)
    except FlowFailure as failure:
        if NOTHING_FLOWS not in failure.log:
            raise
    return _run(blocks, template, options, STEADY_STEPS)


def _step(days: float) -> Block:
    return Block(f"TSTEP\n{days:.12g} /\n")


def _run(
    blocks: Sequence[Block], template: Template, options: FlowOptions, arguments: Sequence[str]
) -> Arrays:
    instants = sum(map(has_instant, events_of_periods(template)))
    with run_once(blocks, template.attachments, options, arguments) as deck:
        history = read_history(deck, template)
        arrays = dict(_read(deck.with_suffix(".EGRID"), _GRID))
        arrays |= dict(_read(deck.with_suffix(".INIT"), (*_ROCK, *END_POINTS)))
        arrays |= _oil_in_place(deck)
        step, aquifer = None, 0
        names = ("SEQNUM", "ICAQNUM", *_STATE, *_WELLS, *_AQUIFERS, *_OF_ONE_AQUIFER)
        for name, values in _read(deck.with_suffix(".UNRST"), names):
            if name == "SEQNUM":
                step = int(values[0]) - len(template.history)
            elif name == "ICAQNUM":
                aquifer = int(values[0])
            elif name in (*_AQUIFERS, *_OF_ONE_AQUIFER):  # only a step makes Flow write them
                arrays[f"{name}{aquifer}" if name in _OF_ONE_AQUIFER else name] = values
            elif step == 0:
                arrays[name] = values
            elif step and step > 0 and name in _WELLS:
                arrays[f"{name}{step - 1}"] = values
    if "SWAT" not in arrays or step != instants:
        raise SimulationError("Flow stopped before it had written the state of day 0.")
    return arrays if history is None else arrays | {"HISTORY": history}


def _oil_in_place(deck: Path) -> Arrays:
    """The field's, after the last instant."""
    vectors = dict(_read(deck.with_suffix(".SMSPEC"), ["KEYWORDS"])).get("KEYWORDS", np.empty(0))
    last = dict(_read(deck.with_suffix(".UNSMRY"), ["PARAMS"])).get("PARAMS")
    places = [k for k, name in enumerate(vectors) if name.strip() == b"FOIP"]
    return {"FOIP": last[places[:1]]} if places and last is not None else {}


def _read(path: Path, names: Sequence[str]) -> Iterator[tuple[str, NDArray[Any]]]:
    try:
        for entry in resfo.lazy_read(path, resfo.Format.UNFORMATTED):
            if (name := entry.read_keyword().strip()) in names:
                values = np.asarray(entry.read_array())
                yield name, values.astype(values.dtype.newbyteorder("="))
    except FileNotFoundError:
        raise SimulationError(f"Flow wrote no {path.suffix[1:]} file.") from None
    except ValueError as error:
        raise SimulationError(f"Flow's {path.suffix[1:]} file is damaged: {error}") from None
