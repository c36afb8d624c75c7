"""The one Flow run that builds a deck's model, and the arrays that we keep of it.

Flow runs the history. It then takes an instant's step on day 0, and on each later day on which
the wells' connections change, since only a step makes it write them.

The files hold 7 digits. More would need Flow's own kind of restart file, which release 2022.10
fails to write once a well is shut.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import resfo
from numpy.typing import NDArray

from simulators.cells.stages import events_of_periods, instants, steady_stages, trickling
from simulators.deck.block import Block, item, to_float, word
from simulators.deck.controls import table
from simulators.deck.operators import arrays_given
from simulators.deck.template import SAME_DAY, Template
from simulators.flow.cache import Arrays, cached
from simulators.flow.one_off import FlowFailure, run_once, with_grid_files
from simulators.flow.options import FlowOptions
from simulators.flow.process import NOTHING_FLOWS, STEADY_STEPS
from simulators.flow.summary import read_history
from simulators.model import SimulationError

_GRID = ("GRIDHEAD", "ACTNUM", "NNC1", "NNC2")
_ROCK = "PORV DEPTH TRANX TRANY TRANZ TRANNNC DX DY DZ PERMX PERMY PERMZ PORO NTG".split()  # noqa: SIM905
_REGIONS = ("SATNUM", "PVTNUM", "ROCKNUM", "EQLNUM")
END_POINTS = ("SWL", "SWCR", "SOWCR", "SWU", "KRW", "KRWR", "KRO", "KRORW")
_CAPILLARY = ("PCW", "SWATINIT", "JFUNC")
_STATE = ("PRESSURE", "SWAT", "SGAS", "RS", "PPCW", "THRESHPR")
_WELLS = ("INTEHEAD", "ZWEL", "IWEL", "SWEL", "ICON", "SCON")
_AQUIFERS = ("IAAQ", "SAAQ", "XAAQ", "IAQN", "RAQN")
_OF_ONE_AQUIFER = ("ICAQ", "SCAQ")  # each follows an array that holds the aquifer's number
_WRITE, _REST = Block("RPTRST\n'BASIC=2' /\n"), Block("RPTRST\n'BASIC=0' /\n")


def _building_deck(template: Template) -> list[Block]:
    """The plan replaces the deck's controls here too, since Flow may not be able to run those."""
    head = with_grid_files(_with_distinct_nncs(template.head))
    keywords = [block.keyword for block in head]
    head.insert(keywords.index("SOLUTION") + 1, _WRITE)
    if arrays_given(head) & {*END_POINTS, *_CAPILLARY}:
        head.insert(keywords.index("PROPS") + 1, Block("FILLEPS\n"))
    days = [*(event.day for event in template.history), template.first_day]
    steps = [_step(step) for step in np.diff(days)]
    if steps:
        steps[-1] = Block(_WRITE.text + steps[-1].text)
    blocks = [*head, _REST]
    for event, step in zip(template.history, steps, strict=True):
        blocks += [*event.blocks, step]
    blocks += [_WRITE, *events_of_periods(template)[0].blocks]
    due = instants(template)
    for day, stage in steady_stages(trickling(template)):
        blocks += stage.blocks
        while due and due[0] <= day + SAME_DAY:
            blocks.append(_step(SAME_DAY))
            del due[0]
    return [*blocks, *[_step(SAME_DAY)] * len(due), Block("END\n")]


def _with_distinct_nncs(head: Sequence[Block]) -> list[Block]:
    """Flow adds up a pair's NNC records, but a current release writes that sum for each."""
    blocks = [block for block in head if block.keyword == "NNC"]
    records = [(record, block) for block in blocks for record in block.records if any(record)]
    sums: dict[tuple[int, ...], float] = defaultdict(float)
    for record, block in records:
        ijk = tuple(int(to_float(item(record, number), block)) for number in range(1, 7))
        sums[min(ijk, ijk[3:] + ijk[:3])] += to_float(word(record, 7, "0"), block)
    if len(sums) == len(records):
        return list(head)
    merged = table("NNC", [" ".join(map(repr, (*ijk, total))) for ijk, total in sums.items()])
    return [Block(merged * (b is blocks[-1])) if b.keyword == "NNC" else b for b in head]


def model_arrays(template: Template, options: FlowOptions) -> Arrays:
    """By their names in Flow's files. Those of the wells end in their instant's number.

    `FIRST` is the pressure before the history.
    """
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
    with run_once(blocks, template.attachments, options, arguments) as deck:
        history = read_history(deck, template)
        arrays = dict(_read(deck.with_suffix(".EGRID"), _GRID))
        arrays |= dict(_read(deck.with_suffix(".INIT"), (*_ROCK, *_REGIONS, *END_POINTS, "PCW")))
        step, aquifer = None, 0
        names = ("SEQNUM", "ICAQNUM", *_STATE, *_WELLS, *_AQUIFERS, *_OF_ONE_AQUIFER)
        for name, values in _read(deck.with_suffix(".UNRST"), names):
            if name == "PRESSURE":
                arrays.setdefault("FIRST", values)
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
    if "SWAT" not in arrays or step != len(instants(template)):
        raise SimulationError("Flow stopped before it had written the state of day 0.")
    return arrays if history is None else arrays | {"HISTORY": history}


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
