"""`plan.csv`: the targets, and what the wells make of them."""

from collections.abc import Iterator
from pathlib import Path

from reservoir_opt.files import replacing
from reservoir_opt.readers.tables import write_csv
from reservoir_opt.results.forecast import Forecast

HEADER = ("well", "period", "target", "control", "unit", "start_date", "delivered_rate", "status")


def write_plan(forecast: Forecast, path: Path) -> None:
    with replacing(path) as temporary:
        write_csv(temporary, HEADER, plan_rows(forecast))


def plan_rows(forecast: Forecast) -> Iterator[tuple[object, ...]]:
    case, schedule = forecast.case, forecast.case.schedule
    starts = [schedule.date(day).isoformat() for day in schedule.period_edges[:-1]]
    for k, well in enumerate(case.wells):
        # Plain ASCII, which every spreadsheet shows as written.
        unit = case.units.of_target(well.control).replace("³", "3")
        for period, start in enumerate(starts):
            target = float(forecast.plan[k, period])
            delivered = float(f"{forecast.delivered[k, period]:.6g}")
            status = str(forecast.status[k, period])
            yield well.name, period + 1, target, well.control, unit, start, delivered, status
