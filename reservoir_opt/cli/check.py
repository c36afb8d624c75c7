"""`reservoir-opt check`."""

import itertools
import tempfile
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from reservoir_opt.cli import common
from reservoir_opt.cli.economics_summary import term_lines
from reservoir_opt.cli.file_listing import file_lines, files_as_json
from reservoir_opt.cli.summaries import row
from reservoir_opt.cli.well_list import well_lines
from reservoir_opt.errors import InputError
from reservoir_opt.wording import counted, duration, money, span

if TYPE_CHECKING:
    from reservoir_opt.case.case import Case
    from reservoir_opt.studies.check import CaseCheck
    from simulators.model import Spread

Plot = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="Draw the field here: .png, .svg or .pdf. Default: check.png."
    ),
]
NoPlot = Annotated[bool, typer.Option("--no-plot", help="Draw nothing.")]
Timed = Annotated[
    bool | None,
    typer.Option("--time/--no-time", help="Time one simulation. Default: where that is quick."),
]
EveryWell = Annotated[bool, typer.Option("--wells", help="List each well of a large field too.")]


def command(
    case: common.CasePath,
    plot: Plot = None,
    no_plot: NoPlot = False,
    timed: Timed = None,
    every_well: EveryWell = False,
    simulator: common.SimulatorOption = None,
    as_json: common.AsJson = False,
    debug: common.Debug = False,
) -> None:
    """Validate a case, draw its field, and give the cost of a run."""
    from reservoir_opt.studies.check import check

    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{plot}: give the plot a name that ends in .png, .svg or .pdf.")
    result = check(case, simulator=simulator, time=timed)
    common.warn(result.warnings)
    plot = None if no_plot else _draw(result.case, plot)
    lines = [*_field_lines(result), *_control_lines(result.case), *_run_lines(result)]
    lines += well_lines(result.wells, result.case.units, every_well)
    lines += file_lines(result.case)
    common.emit(as_json, _as_json(result, plot), lines + ([row("Map", str(plot))] if plot else []))


def _draw(case: "Case", chosen: Path | None) -> Path | None:
    """Only a file that the user names is overwritten."""
    from reservoir_opt.report.maps.field_map import draw_case

    with tempfile.TemporaryDirectory() as folder:
        drawn = Path(folder, chosen.name if chosen else "check.png")
        draw_case(case, drawn)
        picture = drawn.read_bytes()
    names = (Path(f"check-{k}.png" if k > 1 else "check.png") for k in itertools.count(1))
    try:
        path = chosen or next(p for p in names if not p.exists() or p.read_bytes() == picture)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(picture)
    except OSError as error:
        message = f"The map cannot be written ({error.strerror}). Choose a place with --plot FILE."
        if chosen:
            raise InputError(f"{chosen}: {message}") from error
        common.warn([message])
        return None
    return path


def _as_json(result: "CaseCheck", plot: Path | None) -> dict[str, Any]:
    case = result.case
    injectors = sum(well.kind == "injector" for well in case.wells)
    return {
        "name": case.name,
        "units": case.units.name,
        "simulator": case.simulator,
        "reservoir": result.reservoir and asdict(result.reservoir),
        "realizations": len(case.realizations),
        "wells": len(case.wells),
        "injectors": injectors,
        "producers": len(case.wells) - injectors,
        "well_list": [asdict(well) for well in result.wells],
        "start": case.schedule.start.isoformat(),
        "periods": case.schedule.periods,
        "variables": result.variables,
        "method": case.settings.method,
        "budget": case.settings.budget,
        "initial_npv": result.initial_npv,
        "simulation_seconds": result.simulation_seconds,
        "run_seconds": result.run_seconds,
        "files": files_as_json(case),
        "warnings": result.warnings,
        "plot": plot and str(plot),
    }


def _field_lines(result: "CaseCheck") -> Iterator[str]:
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


def _control_lines(case: "Case") -> Iterator[str]:
    for kind, control in itertools.product(("injector", "producer"), ("rate", "bhp", "deck")):
        wells = [k for k, w in enumerate(case.wells) if (w.kind, w.control) == (kind, control)]
        if wells and control == "deck":
            yield row(f"{kind.capitalize()}s", f"{len(wells):,} on the deck's own controls")
        elif wells:
            unit = case.units.rate if control == "rate" else case.units.pressure
            bounds = span([case.lower[wells].min(), case.upper[wells].max()])
            yield row(f"{kind.capitalize()}s", f"{len(wells):,} on {control}, {bounds} {unit}")
    for cap in case.caps:
        yield row("Cap", f"{cap.name}, {span(cap.rates)} {case.units.rate}")
    for limit in case.result_limits:
        yield row("Limit", f"{limit.name}, {span(limit.values)} {limit.unit(case.units)}".rstrip())
    if case.max_change is not None:
        limited = int((case.max_change < float("inf")).sum())
        yield row("Largest change", f"limited for {counted(limited, 'well')}")


def _run_lines(result: "CaseCheck") -> Iterator[str]:
    case = result.case
    schedule, economics, settings = case.schedule, case.economics, case.settings
    end = schedule.date(sum(schedule.periods))
    yield row("Schedule", f"{counted(len(schedule.periods), 'period')}, {schedule.start} to {end}")
    price = f"{span(economics.oil_price)} $/{case.units.volume}"
    yield row("Oil price", f"{price}, discounted by {100 * economics.discount_rate:g}% a year")
    yield from (row(*line) for line in term_lines(case))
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


def _spread(spread: "Spread", unit: str) -> str:
    median = "" if spread.least == spread.most else f", median {spread.median:,.4g}"
    return f"{span([spread.least, spread.most])}{unit}{median}"
