"""Controls that the built-in simulator lacks, as the limits on single wells that come nearest."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from simulators.cells import tables
from simulators.cells.lift import LiftTable, Stream, operating_bhp
from simulators.cells.stages import events_of_periods, steady_stages
from simulators.deck.block import Block, Record, item, word
from simulators.deck.template import SAME_DAY, Template
from simulators.deck.wells import WellState, WellTracker, as_number
from simulators.model import Units, WellKind
from simulators.reservoir import Bore, Completion, Reservoir, Setting

NEAREST = ("lift tables", "group control")  # the topics of what it stands in for

# The item of each of a group's limits, and the well's limit that takes a share of it.
_OF_PRODUCERS = {
    "ORAT": (3, "oil_rate"),
    "WRAT": (4, "water_rate"),
    "LRAT": (6, "liquid_rate"),
    "RESV": (14, "reservoir_rate"),
}
_OF_INJECTORS = {"RATE": (4, "water_rate"), "RESV": (5, "reservoir_rate")}


class _Inflow(NamedTuple):
    """Of a completion on day 0."""

    oil: float  # surface rate for a unit of drawdown
    water: float
    pressure: float  # at the BHP's depth
    gradient: float  # of pressure with depth, in a bore of water
    gas: float  # in each volume of oil


def with_nearest_controls(reservoir: Reservoir, template: Template, units: Units) -> Reservoir:
    rules, events = _Rules(), iter(_events(template))
    pending = next(events, None)
    timelines: dict[str, list[Setting]] = {name: [] for name in template.names}
    bores = dict(zip(template.names, reservoir.bores, strict=False))
    free = {
        n for n, well in zip(template.names, template.wells, strict=True) if well.control == "deck"
    }
    inflows = {
        completion: _inflow(reservoir, completion, units)
        for completion in {s.completion for bore in reservoir.bores for s in bore.settings}
        if len(completion.cell)
    }
    for day, stage in steady_stages(template):
        while pending and pending[0] <= day + SAME_DAY:
            rules.apply(pending[1])
            pending = next(events, None)
        now = {name: s for name, bore in bores.items() if (s := _setting_on(bore, day))}
        flowing = {n: inflows[s.completion] for n, s in now.items() if s.completion in inflows}
        for name, inflow in flowing.items():
            now[name] = rules.lifted(now[name], stage.wells[name], inflow)
        for name, changes in rules.shares(now, flowing):
            if name in free:
                now[name] = _tightened(now[name], changes)
        for name, setting in now.items():
            if not (timelines[name] and _goes_on(timelines[name][-1], setting)):
                timelines[name].append(setting)
    own = (Bore(bore.name, tuple(timelines[name])) for name, bore in bores.items())
    return replace(reservoir, bores=(*own, *reservoir.bores[len(bores) :]))


def _events(template: Template) -> Iterator[tuple[float, list[Block]]]:
    yield from ((-math.inf, event.blocks) for event in template.history)
    yield from ((event.day, event.blocks) for event in events_of_periods(template))


def _setting_on(bore: Bore, day: float) -> Setting | None:
    begun = [setting for setting in bore.settings if setting.day <= day + SAME_DAY]
    if not begun or begun[-1].day > day - SAME_DAY:
        return begun[-1] if begun else None
    return replace(begun[-1], day=day, reopens=False)


def _goes_on(last: Setting, new: Setting) -> bool:
    names = (field.name for field in fields(last) if field.name not in ("day", "reopens"))
    return not new.reopens and all(getattr(last, name) == getattr(new, name) for name in names)


def _tightened(setting: Setting, limits: Mapping[str, float]) -> Setting:
    for name, limit in limits.items():
        own = getattr(setting, name)
        tighter = max if name == "bhp_limit" and setting.kind == "producer" else min
        setting = replace(setting, **{name: limit if own is None else tighter(own, limit)})  # type: ignore[arg-type]
    return setting


def _inflow(reservoir: Reservoir, completion: Completion, units: Units) -> _Inflow:
    cells, own = reservoir.cells, completion.cell
    pvt, pressure = reservoir.pvt[cells.pvt_region[own[0]]], cells.pressure[own]
    curves = [reservoir.curves[region] for region in cells.saturation_region[own]]
    rates = []
    for liquid, name in ((pvt.oil, "kro"), (pvt.water, "krw")):
        saturations = zip(cells.water_saturation[own], curves, strict=True)
        kr = np.array([np.interp(sw, c.sw, getattr(c, name)) for sw, c in saturations])
        viscosity = np.interp(pressure, liquid.pressure, liquid.viscosity)
        rates.append(
            float(completion.factor @ (kr / viscosity / tables.volume_factor(liquid, pressure)))
        )
    gradient = tables.GRAVITY[units] * pvt.water.density / float(pvt.water.volume_factor[0])
    at_depth = pressure - gradient * (cells.depth[own] - completion.reference_depth)
    mean = float(np.average(at_depth, weights=completion.factor))
    return _Inflow(
        max(rates[0], 1e-12), max(rates[1], 1e-12), mean, gradient, pvt.dissolved_gas or 0.0
    )


class _Rules:
    """The lift tables and group controls that the schedule has given so far."""

    def __init__(self) -> None:
        self._tracker = WellTracker()
        self._lift: dict[tuple[bool, float | None], LiftTable] = {}
        self._groups: dict[tuple[WellKind, str], Record] = {}

    def apply(self, blocks: list[Block]) -> None:
        for block in blocks:
            self._tracker.apply([block])
            if self._tracker.in_action:
                continue
            if block.keyword in ("VFPPROD", "VFPINJ"):
                table = LiftTable(block)
                self._lift[table.produces, as_number(item(block.records[0], 1))] = table
            elif block.keyword in ("GCONPROD", "GCONINJE"):
                kind: WellKind = "producer" if block.keyword == "GCONPROD" else "injector"
                for record in block.records:
                    if kind == "producer" or word(record, 2).startswith("WAT"):
                        self._groups[kind, (item(record, 1) or "").strip()] = record

    def lifted(self, setting: Setting, state: WellState, inflow: _Inflow) -> Setting:
        """With its THP limit as a BHP limit, for a water cut halfway from today's to 1."""
        produces, thp = setting.kind == "producer", state.limit("THP")
        table = self._lift.get((produces, as_number(state.table)))
        if not thp or table is None:
            return setting
        liquid = inflow.oil + inflow.water
        stream = Stream((1 + inflow.water / liquid) / 2, inflow.gas, as_number(state.lift) or 0.0)
        rates, bhp = table.curve(thp, stream._replace(water_cut=min(stream.water_cut, 0.99)))
        bhp = bhp + inflow.gradient * (setting.completion.reference_depth - table.depth)
        slope, most = (
            (1 / liquid, setting.liquid_rate) if produces else (-1 / liquid, setting.water_rate)
        )
        return _tightened(
            setting, {"bhp_limit": operating_bhp(rates, bhp, inflow.pressure, slope, most)}
        )

    def shares(
        self, settings: Mapping[str, Setting], inflows: Mapping[str, _Inflow]
    ) -> Iterator[tuple[str, dict[str, float]]]:
        """Each open well's part of its groups' limits, by its productivity."""
        for (kind, pattern), record in self._groups.items():
            wells = [
                n for n in inflows if settings[n].kind == kind and settings[n].status == "open"
            ]
            groups: dict[str, dict[str, _Inflow]] = {}
            for name in wells:
                for group in self._tracker.groups_of(name):
                    if fnmatchcase(group, pattern):
                        groups.setdefault(group, {})[name] = inflows[name]
            for members in groups.values():
                yield from _group_shares(kind, record, members, settings)


def _group_shares(
    kind: WellKind, record: Record, members: Mapping[str, _Inflow], settings: Mapping[str, Setting]
) -> Iterator[tuple[str, dict[str, float]]]:
    produces = kind == "producer"
    mode = word(record, 2 if produces else 3)
    if not produces and mode in ("VREP", "REIN"):  # to replace what is produced holds the pressure
        yield from ((name, {"bhp_limit": inflow.pressure}) for name, inflow in members.items())
    for key, (place, limit) in (_OF_PRODUCERS if produces else _OF_INJECTORS).items():
        rate = as_number(item(record, place))
        if rate is None or (produces and key != mode and word(record, 7) != "RATE"):
            continue
        weights = {name: q.oil + q.water * (key != "ORAT") for name, q in members.items()}
        total = sum(weight * settings[name].efficiency for name, weight in weights.items())
        if total > 0 and (rate > 0 or key == mode):
            yield from ((name, {limit: rate * weight / total}) for name, weight in weights.items())
