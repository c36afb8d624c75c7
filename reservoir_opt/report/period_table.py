"""The plan as a table of wells by periods. A target that holds for several is one wide cell."""

import datetime
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reservoir_opt.report import style
from reservoir_opt.results import profiles
from reservoir_opt.results.forecast import Forecast
from reservoir_opt.wording import fixed, number
from simulators.model import Well

MOST_CELLS = 50_000  # a browser takes some seconds to lay out more
_SHADES = 4


class Cell(NamedTuple):
    periods: int
    text: str
    look: str  # classes: a shade from s1 to s4, and "m" where the well misses its target


@dataclass(frozen=True)
class PeriodTable:
    starts: list[datetime.date]
    rows: list[tuple[Well, list[Cell]]]
    left_out: int  # wells
    footer: dict[str, list[Cell]]

    @property
    def cells(self) -> int:
        return sum(len(cells) for _, cells in self.rows)


def period_table(forecast: Forecast) -> PeriodTable:
    case, rows, count = forecast.case, [], 0
    controlled = [k for k, well in enumerate(case.wells) if well.control != "deck"]
    for k in controlled:
        if count >= MOST_CELLS:
            break
        rows.append((case.wells[k], _cells(forecast, k)))
        count += len(rows[-1][1])
    starts = list(map(case.schedule.date, case.schedule.period_edges[:-1]))
    return PeriodTable(starts, rows, len(controlled) - len(rows), _footer(forecast))


def _cells(forecast: Forecast, k: int) -> list[Cell]:
    """The shade shows how hard the well is driven, against its own hardest period."""
    well, targets = forecast.case.wells[k], forecast.plan[k]
    drive = targets
    if well.control == "bhp" and targets.any():
        opened = targets[targets > 0]
        drive = targets - opened.min() if well.kind == "injector" else opened.max() - targets
        drive = np.where(targets > 0, drive + 1e-9, 0.0)
    shades = np.ceil(_SHADES * drive / (drive.max() or 1.0)).astype(int).tolist()
    missed = ~np.isin(forecast.status[k], ("open", "shut"))
    firsts = np.flatnonzero(np.append(True, (np.diff(targets) != 0) | np.diff(missed))).tolist()
    return [
        Cell(
            end - first,
            number(targets[first]) if targets[first] else "shut",
            f"s{shades[first]}" + " m" * bool(missed[first]),
        )
        for first, end in zip(firsts, [*firsts[1:], len(targets)], strict=True)
    ]


def _footer(forecast: Forecast) -> dict[str, list[Cell]]:
    nets = [cash.net for cash in forecast.period_cash]
    scale, unit = style.money_scale(nets)
    digits = 2 if scale > 1 else 0
    footer = {
        f"Net cash ({unit})": [
            Cell(1, fixed(net / scale, digits), "loss" * (net < 0)) for net in nets
        ]
    }
    if (ratios := profiles.voidage_replacement(forecast)) is not None:
        footer["Voidage replacement"] = [Cell(1, number(round(r, 2)), "") for r in ratios.tolist()]
    return footer
