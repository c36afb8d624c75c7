"""What it takes to repeat a run."""

import dataclasses
import shlex

from reservoir_opt.case.case import Case
from reservoir_opt.evaluation.record import planned_budgets
from reservoir_opt.runs.run import STOP_WORDS, Run
from reservoir_opt.wording import counted, duration, span

_FLAGS = ("method", "grouping", "group_optimizer", "budget", "seed", "noise", "guide")


def repeat_commands(run: Run) -> list[list[str]]:
    """Each command's words; none for a case that no file holds as it is.

    A method plans by its budget, so an extended run repeats only through the same extensions.
    """
    if run.case.path is None or run.case.changes:
        return []
    first, *later = planned_budgets(run.budgets or (run.case.settings.budget,))
    settings = dataclasses.replace(run.case.settings, budget=first)
    optimize = ["optimize", str(run.case.path), "--simulator", run.case.simulator]
    for name in _FLAGS:
        if (value := getattr(settings, name)) is not None and run.case.uses(name):
            optimize += [f"--{name.replace('_', '-')}", str(value)]
    if later:
        optimize += ["--out", "repeat"]
    commands = [optimize, *(["resume", "repeat", "--budget", str(budget)] for budget in later)]
    if run.verification:
        commands[-1] += ["--verify", run.verification.simulator]
    return [["reservoir-opt", *words] for words in commands]


def record(run: Run) -> dict[str, dict[str, str]]:
    """Settings and facts, under their headings."""
    optimizer = {
        name.replace("_", " ").capitalize(): "default" if value is None else str(value)
        for name, value in dataclasses.asdict(run.case.settings).items()
        if run.case.uses(name)
    }
    baselines = "Of these, baselines" if run.case.traits.costly else "Beyond these, baselines"
    course = {
        "Simulator": run.case.traits.title,
        "Simulations": f"{run.simulations:,}",
        "Of these, grouping": f"{run.grouping_simulations:,}",
        baselines: f"{run.baseline_simulations:,}",
        "Groups": f"{len(run.groups):,}",
        "Time": duration(run.seconds),
        "Stopped": STOP_WORDS[run.stop_reason],
    }
    if run.guide_simulations:
        course["On the guide"] = counted(run.guide_simulations, "more simulation")
    if run.case.traits.external and run.case.flow.arguments:
        course["Flow's arguments"] = shlex.join(run.case.flow.arguments)
    tables = {
        "Case": _field(run.case) | _prices(run.case),
        "Optimizer": optimizer,
        "Run": course,
        "Versions": dict(run.versions),
    }
    return {heading: table for heading, table in tables.items() if table}


def gas_unit(case: Case) -> str:
    return "Mscf" if case.units.name == "field" else case.units.volume


def _field(case: Case) -> dict[str, str]:
    model, periods = case.model, case.schedule.periods
    source = {"Deck": model.deck_path.name} if model.deck_path else {}
    if case.changes:
        source["Changed from Python"] = "; ".join(case.changes)
    if view := model.geometry:
        ny, nx = view.permeability.shape
        source["Grid"] = f"{nx} × {ny} {'columns' if model.deck_path else 'cells'}"
    return source | {
        "Units": case.units.name,
        "Start": str(case.schedule.start),
        "Control": f"{counted(len(periods), 'period')} of {span(periods)} days",
    }


def _prices(case: Case) -> dict[str, str]:
    economics, volume = case.economics, case.units.volume
    prices = {
        "Oil price": f"{span(economics.oil_price)} $/{volume}",
        "Cost of produced water": f"{span(economics.water_production_cost)} $/{volume}",
        "Cost of injection": f"{span(economics.water_injection_cost)} $/{volume}",
    }
    if economics.gas_price is not None:
        prices["Gas price"] = f"{span(economics.gas_price)} $/{gas_unit(case)}"
    prices["Discount rate"] = f"{100 * economics.discount_rate:g}% a year"
    terms = {
        "Cost of an open well": (economics.well_cost_per_year, "{:,.0f} $ a year"),
        "Cost of the field": (economics.field_cost_per_year, "{:,.0f} $ a year"),
        "Cost of a switch": (economics.switch_cost, "{:,.0f} $"),
        "Royalty": (100 * economics.royalty, "{:g}% of the revenue"),
        "Tax": (100 * economics.tax, "{:g}% of a year's positive cash"),
        "Economic limit": (economics.economic_limit, "at the peak of the cumulative cash"),
    }
    return prices | {name: text.format(value) for name, (value, text) in terms.items() if value}
