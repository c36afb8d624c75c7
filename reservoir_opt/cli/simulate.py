"""`reservoir-opt simulate`."""

from pathlib import Path
from typing import Annotated

from reservoir_opt.cli import common
from reservoir_opt.cli.common import row
from reservoir_opt.cli.run_options import keeping_log
from reservoir_opt.wording import duration, money

Plan = Annotated[
    Path | None,
    common.option("FILE", "A table of well, period and target. Default: the initial plan."),
]


def command(
    case: common.CasePath,
    plan: Plan = None,
    simulator: common.SimulatorOption = None,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    as_json: common.AsJson = False,
    debug: common.Debug = False,
) -> None:
    """Simulate one plan, and give its NPV and volumes."""
    from reservoir_opt.cli.summaries import forecast_extras, forecast_lines, warning_lines
    from reservoir_opt.evaluation.workers import Machines
    from reservoir_opt.results.cautions import plan_cautions
    from reservoir_opt.studies.inputs import as_case
    from reservoir_opt.studies.simulate import timed_forecast

    with keeping_log():
        where = Machines(workers, scheduler)
        forecast = timed_forecast(as_case(case, simulator), plan, where, afresh=True)
    loaded = forecast.case
    of_targets = loaded.limits.breaches(forecast.plan, periods_run=forecast.periods_run)
    breaches = [*of_targets, *forecast.breaches()]
    common.warn([*loaded.warnings, *breaches, *forecast.warnings])
    cautions = plan_cautions(forecast)
    volumes = common.picked(forecast, "oil water_produced water_injected")
    result = {
        "npv": forecast.npv,
        **volumes,
        "wells": forecast.wells,
        "seconds": forecast.seconds,
        "simulator": loaded.simulator,
        "warnings": [*cautions, *breaches, *forecast.warnings],
        **forecast_extras(forecast),
    }
    lines = [
        row("NPV", money(forecast.npv)),
        *warning_lines(cautions),
        *(
            row(name.replace("_", " ").capitalize(), f"{volume:,.0f} {loaded.units.volume}")
            for name, volume in volumes.items()
        ),
        *forecast_lines(forecast),
        row("Simulator", f"{loaded.simulator}, {duration(forecast.seconds)}"),
    ]
    common.emit(as_json, result, lines)
