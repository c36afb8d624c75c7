"""A case's plans as the vectors that grouping and search work on."""

import numpy as np
from scipy import sparse

from reservoir_opt.case.case import Case
from reservoir_opt.limits.targets import Cap
from reservoir_opt.problem import Floats, Ints, Limits, Problem


class Controls:
    """Sites are the wells. Variables are the targets free to move, well by well, then by period."""

    def __init__(self, case: Case) -> None:
        self.free = case.lower < case.upper  # [well, period]
        self._fixed = case.lower
        self.cap_of_row = [cap for cap, _ in _cap_rows(case, self.free)]  # of `Limits.caps`
        lower, upper = _bounds_beside_fixed_targets(case, self.free)
        self.problem = Problem(
            lower=self.vector(lower),
            upper=self.vector(upper),
            start=self.vector(np.clip(case.initial_plan, lower, upper)),
            site_of=np.nonzero(self.free)[0],
            site_count=len(case.wells),
            coordinates=np.array([(well.x, well.y) for well in case.wells], dtype=float),
            limits=_limits(case, self.free),
            noisy=case.traits.noisy,
            compartments=case.compartments() if case.traits.noisy else None,
            least=None if case.least_rate is None else self.vector(case.limits.least),
            gradients=case.traits.gradients,
            realizations=len(case.realizations),
        )

    def vector(self, plan: Floats) -> Floats:
        return np.asarray(plan, dtype=float)[self.free]

    def plan(self, x: Floats) -> Floats:
        plan = np.array(self._fixed, dtype=float)
        plan[self.free] = x
        return plan


def _bounds_beside_fixed_targets(case: Case, free: np.ndarray) -> tuple[Floats, Floats]:
    """Next to a fixed target, the limit on change is a bound."""
    lower, upper = np.array(case.lower, dtype=float), np.array(case.upper, dtype=float)
    if case.max_change is None:
        return lower, upper
    anchors, reach = np.where(free, np.nan, case.lower), case.limits.reach(case.upper)
    for here, beside in ((np.s_[:, 1:], np.s_[:, :-1]), (np.s_[:, :-1], np.s_[:, 1:])):
        lower[here] = np.fmax(lower[here], anchors[beside] - reach)
        upper[here] = np.fmin(upper[here], anchors[beside] + reach)
    lower = np.minimum(lower, np.nextafter(case.upper, -np.inf))
    upper = np.maximum(upper, np.nextafter(lower, np.inf))
    return np.where(free, lower, case.lower), np.where(free, upper, case.upper)


def _limits(case: Case, free: np.ndarray) -> Limits | None:
    variable = np.full(free.shape, -1, dtype=np.intp)
    variable[free] = np.arange(np.count_nonzero(free))
    caps, cap_values = _caps(case, variable)
    pairs, max_changes = _changes(case, variable)
    if not len(cap_values) and not len(pairs):
        return None
    return Limits(caps, cap_values, pairs, max_changes)


def _cap_rows(case: Case, free: np.ndarray) -> list[tuple[Cap, int]]:
    """Each cap and period that has a limit, and a target that can move."""
    return [
        (cap, period)
        for cap in case.caps
        for period, rate in enumerate(cap.rates)
        if np.isfinite(rate) and free[list(cap.wells), period].any()
    ]


def _caps(case: Case, variable: Ints) -> tuple[sparse.csr_array, Floats]:
    """The values are less what the fixed targets take."""
    rows, values = [], []
    for cap, period in _cap_rows(case, variable >= 0):
        wells = np.array(sorted(cap.wells), dtype=np.intp)
        columns = variable[wells, period]
        rows.append(columns[columns >= 0])
        fixed = np.nansum(case.lower[wells[columns < 0], period])
        values.append(max(0.0, cap.rates[period] - fixed))
    starts = np.cumsum([0, *map(len, rows)])
    columns = np.concatenate([np.empty(0, dtype=np.intp), *rows])
    shape = (len(rows), np.count_nonzero(variable >= 0))
    return sparse.csr_array((np.ones(len(columns)), columns, starts), shape), np.array(values)


def _changes(case: Case, variable: Ints) -> tuple[Ints, Floats]:
    reach = case.limits.reach(case.upper)
    before, after = variable[:, :-1], variable[:, 1:]
    tied = (before >= 0) & (after >= 0) & np.isfinite(reach)
    return np.column_stack([before[tied], after[tied]]), reach[tied]
