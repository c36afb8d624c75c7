"""Descent on exact gradients: one evaluation a step, within a region where the model is trusted."""

import math

import numpy as np
from scipy import sparse

from reservoir_opt.problem import Floats
from reservoir_opt.search.auto.descent.quadratic import Curvature, least_step
from reservoir_opt.search.auto.space import SLIGHT, Search, Space, Trial

# Lengths are in units of `Space.scales`, which are moves that matter. The first step is a fraction
# of one as a root mean square. The radius bounds each variable's move.
_FIRST_STEP = 0.25
_FIRST_RADIUS, _MOST_RADIUS = 1.0, 2.0
_LEAST_RADIUS = 0.02  # shorter steps are lost in the simulator's noise
_GOOD_FORECAST = 0.5  # of the gain that the model promised: the usual test to widen the region
# The slopes are smoother than the cost. So where they show a step to go downhill it is taken, even
# if it ends above the best point by up to this share of the cash flows.
_LEEWAY = 3e-3
_IMBALANCE = 10.0  # how much more sharply the cost is taken to bend across the balance of flows
# Likewise along a site's change between spans. Steps are then smooth in time, and a pulse appears
# only if the slopes keep asking for it. That halves a plan's roughness for about 0.1% of its NPV.
_JITTER = 40.0
_BRIEF = 0.05  # of the whole time. A longer span is less of a pulse, by the square of its length
_DELIVERED = 0.9  # of all rates asked for. With less, BHP limits keep the balance by themselves


class QuasiNewton:
    """`point` is the best so far. Rejected steps teach the model too."""

    patience = 6  # fruitless steps: a kink, as where a well meets its limit, takes a few to learn
    step_cost = 1

    def __init__(self, space: Space, start: Trial) -> None:
        self._space, self._scales = space, space.scales(start)
        # The cost's curvature grows with the time for which a variable holds.
        self._units = self._scales / np.sqrt(space.durations)
        self._least = space.least_flows(start)
        self._rows, self._values = _linear_limits(space, self._units)
        self._curvature: Curvature | None = None
        self._radius, self._may_switch = _FIRST_RADIUS, True
        self.restart(start)

    def restart(self, point: Trial) -> None:
        """Go on from there, with what is known of the curvature."""
        self.point = self._here = self._mark = point
        self.stalls = 0  # steps since the last that gained more than next to nothing
        self._radius = max(self._radius, _FIRST_STEP)

    def iterate(self, left: int) -> Search[None]:
        here = self._here
        if here.gradient is None:
            (trial,) = yield here.x[None]
            self.restart(here if trial.gradient is None else trial)
            self.stalls = self.patience if trial.gradient is None else 0
            return
        curvature = self._curvature = self._curvature or self._first_model(here, here.gradient)
        (trial,) = yield self._proposal(here, here.gradient, curvature)[None]
        self._judge(trial, here.gradient, curvature)
        if trial.cost < self.point.cost:
            self.point = trial
        self.stalls += 1
        if self.point.leads(self._mark, SLIGHT):
            self._mark, self.stalls = self.point, 0

    def _first_model(self, here: Trial, gradient: Floats) -> Curvature:
        space, slope = self._space, gradient * self._units
        usual = math.sqrt(slope @ slope / space.durations.sum()) / _FIRST_STEP or 1.0
        stiff = [_pulses(space, self._units)]
        if here.achieved.sum() >= _DELIVERED * here.x.sum():
            stiff.append(math.sqrt(_IMBALANCE) * _unit_rows(space.balances, self._units)[0])
        return Curvature(usual, len(slope), sparse.vstack(stiff, format="csr"))

    def _proposal(self, here: Trial, gradient: Floats, curvature: Curvature) -> Floats:
        problem, units, least = self._space.problem, self._units, self._least
        room = self._values - (0.0 if self._rows is None else self._rows @ (here.x / units))

        def least_point(lower: Floats, upper: Floats) -> Floats:
            box = (lower - here.x) / units, (upper - here.x) / units
            step = least_step(gradient * units, curvature, box, self._rows, room)
            x = np.where(step <= box[0], lower, here.x + step * units)
            return np.where(step >= box[1], upper, x)

        reach = self._radius * self._scales
        lower = np.maximum(problem.lower, here.x - reach)
        upper = np.minimum(problem.upper, np.maximum(here.x + reach, least))
        if not self._may_switch:
            lower = np.maximum(lower, np.minimum(least, here.x))
            upper = np.where(here.x > 0, upper, lower)
        x = least_point(lower, upper)
        if not (in_gap := (x > 0) & (x < least)).any():
            return x
        # These go to the nearer edge of their gap, and the others make up for it.
        settled, edge = in_gap | (x == 0), np.where(x < least / 2, 0.0, least)
        return least_point(
            np.where(settled, edge, np.maximum(lower, least)), np.where(settled, edge, upper)
        )

    def _judge(self, trial: Trial, gradient: Floats, curvature: Curvature) -> None:
        here = self._here
        move = trial.x - here.x
        step, length = move / self._units, float(np.abs(move / self._scales).max())
        promised = -float(gradient @ move + step @ curvature.times(step) / 2)
        gained, downhill = here.cost - trial.cost, False
        if trial.gradient is not None:
            curvature.learn(step, (trial.gradient - gradient) * self._units)
            downhill = bool((trial.gradient + gradient) @ move < 0)
        # No slope tells what it costs to open or close, so blame that before the step's length.
        switched = self._space.roles.jumps and np.any((trial.x == 0) != (here.x == 0))
        self._may_switch = gained > 0 or not self._space.roles.jumps
        if gained > 0 or (downhill and not switched and not self.point.leads(trial, _LEEWAY)):
            self._here = trial
            if gained > _GOOD_FORECAST * max(promised, 0.0):
                self._radius = min(max(self._radius, 2 * length), _MOST_RADIUS)
        elif not switched:
            self._radius = max(min(self._radius, length) / 2, _LEAST_RADIUS)


def _pulses(space: Space, units: Floats) -> sparse.csr_array:
    """`[row, variable]`: each change from one span to the next, by the root of its stiffness."""
    each = sparse.eye_array(space.size, format="csr")
    before = np.flatnonzero(np.diff(space.problem.site_of) == 0)
    shorter = np.minimum(space.durations[before], space.durations[before + 1])
    roots = math.sqrt(_JITTER) * np.minimum(_BRIEF / shorter, 1.0)
    return _unit_rows(each[before + 1] - each[before], units)[0].multiply(roots[:, None]).tocsr()


def _linear_limits(space: Space, units: Floats) -> tuple[sparse.csr_array | None, Floats]:
    """Rows of length 1, with `rows @ (x / units) <= values`."""
    if (limits := space.problem.limits) is None:
        return None, np.empty(0)
    each = sparse.eye_array(space.size, format="csr")
    changes = each[limits.pairs[:, 0]] - each[limits.pairs[:, 1]]
    rows, lengths = _unit_rows(sparse.vstack([limits.caps, changes, -changes]), units)
    values = np.concatenate([limits.cap_values, limits.max_changes, limits.max_changes])
    return rows, values / lengths


def _unit_rows(rows: sparse.csr_array, units: Floats) -> tuple[sparse.csr_array, Floats]:
    """Rows of ones and minus ones, for variables in `units`, divided by their lengths."""
    lengths = np.sqrt(abs(rows) @ units**2)
    scaled = sparse.diags_array(1 / lengths) @ rows @ sparse.diags_array(units)
    return sparse.csr_array(scaled), lengths
