"""The report: one HTML file that carries its own pictures, style and script."""

import base64
import shlex
from collections.abc import Mapping
from dataclasses import dataclass

import jinja2
import numpy as np
from matplotlib.figure import Figure

from reservoir_opt import wording
from reservoir_opt.report import record, style
from reservoir_opt.report.limits import limit_rows
from reservoir_opt.report.maps.basemap import Basemap
from reservoir_opt.report.maps.connectivity import probed_wells
from reservoir_opt.report.money import cash_table, key_figures
from reservoir_opt.report.period_table import period_table
from reservoir_opt.report.well_series import well_series
from reservoir_opt.report.wells import MOST_PERIODS_IN_FULL, action_counts, changed_wells, well_rows
from reservoir_opt.results.forecast import Forecast, weighted_mean
from reservoir_opt.results.history_match import history_match
from reservoir_opt.runs.run import Run, run_cautions
from reservoir_opt.wording import counted, money
from simulators.catalog import TRAITS


@dataclass(frozen=True, eq=False)
class Picture:
    """A figure, drawn once for both the page and a file."""

    figure: Figure
    png: bytes

    @property
    def address(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png).decode("ascii")


def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("reservoir_opt.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters |= {
        "number": wording.number,
        "fixed": wording.fixed,
        "money": lambda amount, signed=False: money(amount, signed).replace("-", "−"),
        "counted": counted,
        "quoted": lambda path: shlex.quote(str(path)),
    }
    return environment


def render_page(run: Run, pictures: Mapping[str, Picture]) -> str:
    rows = well_rows(run)
    npv_scale, npv_unit = style.money_scale(run.best.well_npv)
    environment = templates()
    return environment.get_template("page.html").render(
        run=run,
        case=run.case,
        pictures=pictures,
        match=history_match(run.case, run.best.productions),
        percentiles=wording.PERCENTILES,
        percent_change=wording.percent_change,
        simulators={name: traits.title for name, traits in TRAITS.items()},
        volumes=_volumes(run),
        has_gas=_gas(run.best) is not None,
        warnings=list(dict.fromkeys([*run.case.warnings, *run.best.warnings])),
        cautions=run_cautions(run),
        key_figures=key_figures(run),
        cash=cash_table(run.best),
        series=well_series(run.best),
        by_period=period_table(run.best),
        rows=rows,
        probed=0 if run.influence is None else len(probed_wells(run.influence)),
        changed=changed_wells(rows),
        actions=action_counts(rows),
        periods_in_full=len(run.case.schedule.periods) <= MOST_PERIODS_IN_FULL,
        spots=_spots(run, pictures["field"].figure),
        npv_scale=npv_scale,
        npv_unit=npv_unit,
        limits=limit_rows(run.best, run.limit_worths),
        initial_breaks=[r.name for r in limit_rows(run.initial) if r.exceeded],
        worse_off=int(np.less(run.best.realization_npvs, run.initial.realization_npvs).sum()),
        commands=record.repeat_commands(run),
        record=record.record(run),
    )


def _volumes(run: Run) -> list[tuple[str, str, float, float]]:
    """Name, unit, and the total under the initial and the best plan."""
    before, after, unit = run.initial, run.best, run.case.units.volume
    volumes = [
        ("Oil produced", unit, before.oil, after.oil),
        ("Water produced", unit, before.water_produced, after.water_produced),
        ("Water injected", unit, before.water_injected, after.water_injected),
    ]
    gas_before, gas_after = _gas(before), _gas(after)
    if gas_before is not None and gas_after is not None:
        volumes.append(("Gas produced", record.gas_unit(run.case), gas_before, gas_after))
    return volumes


def _gas(forecast: Forecast) -> float | None:
    gas = [production.gas for production in forecast.productions if production.gas is not None]
    if len(gas) < len(forecast.productions):
        return None
    return float(weighted_mean(forecast.case, gas).sum())


def _spots(run: Run, field: Figure) -> list[str]:
    """Where each well lies on any map's picture, in percent from its left and its top."""
    shares = (field.axes[0].transData - field.transFigure).transform(Basemap(run.case).symbols)
    return [f"{100 * x:.2f} {100 * (1 - y):.2f}" for x, y in shares.tolist()]
