"""What the built-in simulator cannot model of the wells, where no keyword by itself shows it."""

from collections.abc import Iterator

from simulators.cells.grid import ActiveCells, region_numbers
from simulators.cells.restart_wells import RestartWells
from simulators.cells.stages import instants, steady_stages
from simulators.deck.block import word
from simulators.deck.built import LeftOut
from simulators.deck.template import Template
from simulators.deck.wells import WellState, as_number
from simulators.flow.cache import Arrays

_MODES = ("", "ORAT", "WRAT", "GRAT", "LRAT", "RESV", "RATE", "BHP")
_TOPIC_OF_MODE = {"THP": "lift tables", "GRUP": "group control"}


def schedule_left_out(template: Template) -> Iterator[LeftOut]:
    limited: set[str] = set()  # by a water cut, at any time so far
    for _, stage in steady_stages(template):
        for name, state in stage.wells.items():
            limited.update([name] * bool(state.water_cut))
            place = f"the controls of {name}"
            if state.is_open and (topic := _of_controls(state)):
                yield LeftOut(state.keyword, topic, place)
            if name in limited and "E" in word(state.test, 3):
                yield LeftOut("WTEST", "tests of a well that its water cut has shut", place)
            if state.water_cut and state.stops and state.crossflow:
                yield LeftOut("WELSPECS", "crossflow in a well that its water cut stops", place)


def tables_left_out(template: Template, arrays: Arrays, active: ActiveCells) -> Iterator[LeftOut]:
    """A well may name its cells' own tables."""
    rock, fluid = (region_numbers(arrays, name) for name in ("SATNUM", "PVTNUM"))
    states = list(steady_stages(template))[-1][1].wells
    for number in range(len(instants(template))):
        wells = RestartWells(arrays, active, number)
        for name, state in states.items():
            if not ((well := wells.get(name)) and len(cell := well.completion.cell)):
                continue
            if ((well.tables >= 0) & (well.tables != rock[cell])).any():
                topic = "a connection with another saturation table than its cell's"
                yield LeftOut("COMPDAT", topic, f"the connections of {name}")
            if state.pvt_table and state.pvt_table - 1 not in fluid[cell]:
                topic = "a well with another PVT table than its cells'"
                yield LeftOut("WELSPECS", topic, f"the definition of {name}")


def _of_controls(state: WellState) -> str | None:
    if state.kind == "injector" and not state.injects_water:
        return f"injection of {state.fluid.lower()}"
    if state.mode not in _MODES:
        return _TOPIC_OF_MODE.get(state.mode, f"the control mode {state.mode}")
    has_thp = "THP" in state.limits and state.limit("THP") != 0
    return "lift tables" if has_thp and as_number(state.table) else None
