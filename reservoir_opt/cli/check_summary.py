"""A checked case as lines for a person, and as JSON for a program."""

import itertools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.cli.common import picked, row
from reservoir_opt.cli.economics_summary import term_lines
from reservoir_opt.cli.well_list import well_lines
from reservoir_opt.readers.production.observations import VOLUMES
from reservoir_opt.studies.check import CaseCheck
from reservoir_opt.wording import counted, duration, money, some, span
from simulators.model import Spread


def check_lines(result: CaseCheck, every_well: bool) -> Iterator[str]:
    yield from (
        *_field_lines(result),
        *_control_lines(result.case),
        *_history_lines(result),
        *_run_lines(result),
    )
    yield from well_lines(result.wells, result.case.units, every_well)
    yield from _file_lines(result.case)


def check_json(result: CaseCheck, plot: Path | None, match_plot: Path | None) -> dict[str, Any]:
    case = result.case
    injectors = sum(well.kind == "injector" for well in case.wells)
    return {
        "name": case.name,
        "units": case.units.name,
        "simulator": case.simulator,
        "realizations": len(case.realizations),
        "wells": len(case.wells),
        "injectors": injectors,
        "producers": len(case.wells) - injectors,
        "well_list": result.wells,
        "start": case.schedule.start,
        "periods": case.schedule.periods,
        **picked(case.settings, "method budget"),
        **picked(result, "reservoir variables initial_npv simulation_seconds run_seconds warnings"),
        "files": _files(case),
        "plot": plot,
        "history": _history(result, match_plot),
    }


def _history(result: CaseCheck, plot: Path | None) -> dict[str, Any] | None:
    if (observed := result.case.observations) is None:
        return None
    match = result.history
    return {
        **picked(observed, "start end"),
        **{name: float(np.nansum(getattr(observed, name))) for name in VOLUMES},
        "field": match and match.field,
        "wells": match and list(match.wells.values()),
        "plot": plot,
    }


def _history_lines(result: CaseCheck) -> Iterator[str]:
    if (observed := result.case.observations) is None:
        return
    oil, water, injected = (f"{np.nansum(getattr(observed, name)):,.0f}" for name in VOLUMES)
    volumes = f"{oil} {result.case.units.volume} of oil, {water} of water, {injected} injected"
    yield row("History", f"{observed.start} to {observed.end}: {volumes}")
    yield row("Match", result.history.summary if result.history else "not simulated; --time does")


def _field_lines(result: CaseCheck) -> Iterator[str]:
    case, reservoir = result.case, result.reservoir
    yield row("Case", f"{case.name}, in {case.units.name} units")
    if reservoir:
        size = " x ".join(map(str, reservoir.cells))
        parts = counted(reservoir.compartments, "compartment")
        faults = f"; faults cut {counted(reservoir.cut_faces, 'face')}" * bool(reservoir.cut_faces)
        yield row("Grid", f"{size} cells, {reservoir.active_cells:,} active, {parts}{faults}")
        yield row("Permeability", _spread(reservoir.permeability, " mD"))
        yield row("Porosity", _spread(reservoir.porosity, ""))
        yield row("Oil in place", f"{reservoir.oil_in_place:,.0f} {case.units.volume}")
    if len(case.realizations) > 1:
        first = "; the figures above are the first's" if reservoir else ""
        yield row("Realizations", f"{len(case.realizations)}{first}")


def _control_lines(case: Case) -> Iterator[str]:
    for kind, control in itertools.product(("injector", "producer"), ("rate", "bhp", "deck")):
        wells = [k for k, w in enumerate(case.wells) if (w.kind, w.control) == (kind, control)]
        if wells and control == "deck":
            yield row(f"{kind.capitalize()}s", f"{len(wells):,} on the deck's own controls")
        elif wells:
            unit = case.units.of_target(case.wells[wells[0]].control)
            bounds = span([case.lower[wells].min(), case.upper[wells].max()])
            yield row(f"{kind.capitalize()}s", f"{len(wells):,} on {control}, {bounds} {unit}")
    for cap in case.caps:
        yield row("Cap", f"{cap.name}, {span(cap.rates)} {case.units.rate}")
    for limit in case.result_limits:
        yield row("Limit", f"{limit.name}, {span(limit.values)} {limit.unit(case.units)}".rstrip())
    if case.max_change is not None:
        limited = int((case.max_change < float("inf")).sum())
        yield row("Largest change", f"limited for {counted(limited, 'well')}")


def _run_lines(result: CaseCheck) -> Iterator[str]:
    case = result.case
    schedule, economics, settings = case.schedule, case.economics, case.settings
    end = schedule.date(sum(schedule.periods))
    yield row("Schedule", f"{counted(len(schedule.periods), 'period')}, {schedule.start} to {end}")
    price = f"{span(economics.oil_price)} $/{case.units.volume}"
    yield row("Oil price", f"{price}, discounted by {100 * economics.discount_rate:g}% a year")
    yield from term_lines(case)
    if result.initial_npv is not None:
        yield row("Initial NPV", money(result.initial_npv))
    budget = f"{counted(settings.budget, 'simulation')} on {case.simulator}"
    yield row("Run", f"{counted(result.variables, 'target')}, method {settings.method}, {budget}")
    if result.simulation_seconds is None or result.run_seconds is None:
        yield row("Time", "not measured; --time runs one simulation for it")
    else:
        whole = f"about {duration(result.run_seconds)} for the budget on all cores"
        reuse = " (less where compartments are reused)" * (not case.traits.noisy)
        yield row("Time", f"{duration(result.simulation_seconds)} a simulation, {whole}{reuse}")


def _spread(spread: Spread, unit: str) -> str:
    median = "" if spread.least == spread.most else f", median {spread.median:,.4g}"
    return f"{span([spread.least, spread.most])}{unit}{median}"


def _files(case: Case) -> list[dict[str, Any]]:
    files: dict[str, dict[str, Any]] = {}
    for item in case.inventory:
        entry = files.setdefault(item.file, {"file": item.file, "read": {}, "unread": []})
        if item.read_as:
            entry["read"][item.name] = item.read_as
        else:
            entry["unread"].append(item.name)
    return list(files.values())


def _file_lines(case: Case) -> Iterator[str]:
    """Files that read alike, as an ensemble's maps do, share their lines."""
    alike: dict[tuple[str, str], list[str]] = {}
    for entry in _files(case):
        read = (name if name == to else f"{name} as {to}" for name, to in entry["read"].items())
        name = entry["file"].removeprefix(f"{case.path.parent}{os.sep}" if case.path else "")
        alike.setdefault((", ".join(read), ", ".join(entry["unread"])), []).append(name)
    for (taken, left), names in alike.items():
        yield row("File", some(names, 3))
        if taken:
            yield row("  read", taken)
        if left:
            yield row("  not read", left)
