"""What one plan yields on a case, over all its realizations."""

import datetime
import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.economics import cash_flow
from reservoir_opt.economics.accounts import Shares
from reservoir_opt.economics.cash_flow import Cash
from reservoir_opt.errors import InputError
from reservoir_opt.limits.checks import LimitCheck, cap_checks, result_check
from reservoir_opt.results import risk
from reservoir_opt.results.risk import percentile, weighted_mean
from simulators.model import Floats, Ints, Production, Restraint

Quantity = Literal["oil", "water_produced", "water_injected", "bhp", "pressure"]


@dataclass(frozen=True)
class WellTotals:
    npv: float
    oil: float
    water_produced: float
    water_injected: float


TOTALS = tuple(field.name for field in fields(WellTotals))


def well_totals(shares: Shares, production: Production) -> Floats:
    """`[total, well]`. Sums run along rows without BLAS, so equal wells give equal bits."""
    volumes = (getattr(production, name).sum(axis=1) for name in TOTALS[1:])
    return np.array([shares.npv, *volumes])


@dataclass(frozen=True, eq=False)
class Forecast:
    """A simulated plan. Figures are weighted means over the realizations, in the case's units."""

    case: Case
    plan: Floats
    productions: tuple[Production, ...]  # by realization
    seconds: float = 0.0

    def __repr__(self) -> str:
        return f"<Forecast of {self.case.name!r}: npv={self.npv:.0f}, oil={self.oil:.0f}>"

    def series(self, quantity: Quantity) -> Floats:
        """`[well, report step]`: volumes within each step, or pressures at its end.

        "pressure" is the mean in the well's compartment, as the limits on pressure see it.
        """
        if quantity not in (known := get_args(Quantity)):
            raise InputError(f"There is no series {quantity!r}. Use one of {', '.join(known)}.")
        name = "reservoir_pressure" if quantity == "pressure" else quantity
        each = [getattr(production, name) for production in self.productions]
        if any(series is None for series in each):
            raise InputError("This older run stored no pressures. `simulate` its plan for them.")
        return weighted_mean(self.case, each)

    @cached_property
    def totals(self) -> Floats:
        """`[realization, total, well]`, in the order of `TOTALS`."""
        return np.array(list(map(well_totals, self.shares, self.productions)))

    @cached_property
    def shares(self) -> tuple[Shares, ...]:
        return tuple(map(self.case.accounts.shares, self.productions))

    @property
    def _weights(self) -> list[float]:
        return [realization.weight for realization in self.case.realizations]

    @cached_property
    def _means(self) -> dict[str, Floats]:
        return dict(zip(TOTALS, weighted_mean(self.case, self.totals), strict=True))

    @property
    def well_npv(self) -> Floats:
        return self._means["npv"]

    @property
    def npv(self) -> float:
        return math.fsum(self.well_npv)

    @property
    def realization_npvs(self) -> tuple[float, ...]:
        return tuple(math.fsum(npv) for npv in self.totals[:, 0])

    @property
    def oil(self) -> float:
        return float(self._means["oil"].sum())

    @property
    def water_produced(self) -> float:
        return float(self._means["water_produced"].sum())

    @property
    def water_injected(self) -> float:
        return float(self._means["water_injected"].sum())

    @cached_property
    def wells(self) -> dict[str, WellTotals]:
        rows = np.column_stack(list(self._means.values())).tolist()
        return {w.name: WellTotals(*row) for w, row in zip(self.case.wells, rows, strict=True)}

    @cached_property
    def delivered(self) -> Floats:
        """`[well, period]`: the mean rate of liquid produced or water injected."""
        volume = self.series("oil") + self.series("water_produced") + self.series("water_injected")
        return self.case.schedule.sum_by_period(volume) / np.array(self.case.schedule.periods)

    @cached_property
    def status(self) -> np.ndarray:
        """`[well, period]`: "overridden", "shut", "watered out", "at BHP limit", "below target",
        "no flow" or "open". The first that holds, in any realization."""
        short = self.case.on("rate") & (self.delivered < 0.995 * self.plan)
        held = self._restrained(Restraint.DECK) & (self.delivered > 0)
        conditions = {
            "overridden": self._restrained(Restraint.OVERRIDDEN),
            "shut": self.plan == 0,
            "watered out": self._restrained(Restraint.WATER_CUT),
            "at BHP limit": short & self._restrained(Restraint.BHP_LIMIT),
            "below target": short | held,
            "no flow": self.delivered == 0,
        }
        return np.select(list(conditions.values()), list(conditions), "open")

    def _restrained(self, cause: Restraint) -> np.ndarray:
        steps = sum(restraints == cause for restraints in self._restraints)
        return self.case.schedule.sum_by_period(np.asarray(steps, dtype=float)) > 0

    @cached_property
    def _restraints(self) -> list[Ints]:
        return [self._likely(p) if p.restraint is None else p.restraint for p in self.productions]

    def _likely(self, production: Production) -> Ints:
        """What would hold each well back, where the simulator does not say what did."""
        case, bhp = self.case, production.bhp
        at_limit = np.ones(bhp.shape, dtype=bool)
        if case.model.deck_path is not None:  # it has other ways, such as a closure or downtime
            limits = np.array([[well.bhp_limit or np.nan] for well in case.wells])
            at_limit = np.isclose(bhp, limits, rtol=1e-3)
        has_limit = np.array([[well.max_water_cut is not None] for well in case.wells])
        wet = np.cumsum(production.water_produced, axis=1) > 0
        causes = {Restraint.WATER_CUT: has_limit & wet & (bhp == 0), Restraint.BHP_LIMIT: at_limit}
        return np.select(list(causes.values()), list(causes), Restraint.NONE)

    @property
    def percentiles(self) -> dict[str, float]:
        """P10, P50 and P90 of the NPV. P10 is the low case: a tenth of the weight lies below."""
        npvs = self.realization_npvs
        return {f"P{p}": percentile(npvs, self._weights, p / 100) for p in (10, 50, 90)}

    @property
    def objective(self) -> float:
        """What `optimize` maximizes: the mean NPV, or its CVaR if the case asks for that."""
        return risk.objective(self.case, self.totals[:, 0])

    @cached_property
    def _cash(self) -> Floats:
        each = [cash_flow.cash_by_piece(self.case.accounts, p) for p in self.productions]
        return weighted_mean(self.case, each)

    @property
    def yearly_cash(self) -> dict[int, Cash]:
        """By calendar year. The present values add up to the NPV."""
        years = cash_flow.gathered(self._cash, self.case.accounts.pieces.year)
        return dict(enumerate(years, self.case.schedule.start.year))

    @property
    def period_cash(self) -> tuple[Cash, ...]:
        period = self.case.schedule.period_of_step
        return cash_flow.gathered(self._cash, period[self.case.accounts.pieces.step])

    @property
    def net_cash(self) -> Floats:
        """In each report step, after tax and undiscounted."""
        return np.bincount(self.case.accounts.pieces.step, self._cash[cash_flow.NET]).astype(float)

    @property
    def payback_years(self) -> float | None:
        """Until the cumulative cash stays at or above 0. None if it ends below."""
        return cash_flow.payback_years(self.case.schedule.report_edges, self.net_cash)

    @property
    def break_even_oil_price(self) -> float | None:
        """The constant oil price at which this plan's NPV is 0. None if it sells no oil."""
        return cash_flow.break_even_oil_price(self.case.accounts, self.productions, self._weights)

    @cached_property
    def lives(self) -> list[int]:
        """Each realization's report steps before the field is abandoned."""
        return [int(self.case.accounts.alive_in(p).sum()) for p in self.productions]

    @property
    def periods_run(self) -> int:
        """Those that begin before the last realization is abandoned."""
        return int(np.sum(self.case.schedule.first_steps < max(self.lives)))

    @property
    def abandonment(self) -> tuple[datetime.date | None, ...]:
        """When each realization reaches its economic limit. None if not within the schedule."""
        dates = list(map(self.case.schedule.date, self.case.schedule.report_edges[:-1].round()))
        return tuple(dates[life] if life < len(dates) else None for life in self.lives)

    @cached_property
    def recovery_factor(self) -> float | None:
        """The oil produced before abandonment, over that in place on day 0. None if unknown."""
        factors = []
        for k, realization in enumerate(self.case.realizations):
            production, in_place = self.productions[k], self.productions[k].oil_in_place
            if in_place is None and (summary := realization.model.summary()):
                in_place = summary.oil_in_place
            if not in_place:
                return None
            factors.append(realization.weight * production.oil[:, : self.lives[k]].sum() / in_place)
        return math.fsum(factors)

    @cached_property
    def limits(self) -> tuple[LimitCheck, ...]:
        """How close the plan comes to each limit on results, and then to each cap on targets."""
        caps = cap_checks(self.case.caps, self.plan, self.case.units, self.periods_run)
        return (*self._result_checks, *caps)

    @cached_property
    def _result_checks(self) -> list[LimitCheck]:
        case, names = self.case, [realization.name for realization in self.case.realizations]
        tracks = case.limits_on_results.tracks
        return [result_check(own, case.model, names, self.productions) for own in tracks]

    def breaches(self, subject: str = "The plan") -> list[str]:
        """A sentence for each limit on results that is broken on any realization."""
        return [check.breach(subject) for check in self._result_checks if not check.kept]

    def overshoots(self, subject: str = "The plan") -> list[str]:
        """One for each that holds by report steps, but not within them. No search allows that."""
        return list(filter(None, (check.overshoot(subject) for check in self._result_checks)))

    def violations(self, subject: str = "The plan") -> list[str]:
        """Both of those: all that keeps a search from returning this plan."""
        return [*self.breaches(subject), *self.overshoots(subject)]

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(w for p in self.productions for w in p.warnings))
