"""Where a descent goes next, by what it knows at one point."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from reservoir_opt.problem import Floats, Ints, Response
from reservoir_opt.search.auto.descent.curvature import Curvature
from reservoir_opt.search.auto.descent.program import Optimum, Program, Ties
from reservoir_opt.search.auto.descent.secants import corrected
from reservoir_opt.search.auto.descent.switching import cheapest_openings
from reservoir_opt.search.auto.space import HEADROOM, Flags, Space
from reservoir_opt.search.auto.trial import Trial
from reservoir_opt.search.constraints import raised, tidy, workable

CLEARANCE = 5e-4  # a step aims this far inside each limit, as a share of it
SECANTS = 2  # trials that correct the response. Older ones lie too far off
_NEAR = 0.5  # a margin that one step may use up


class Move(NamedTuple):
    x: Floats
    cap_prices: Floats
    multipliers: Floats  # of all the margins
    is_within: bool  # whether the step expects to keep them. If not, they are no prices


class Step:
    """The response is rough, but the gradient is that of the true Lagrangian. So a descent that
    comes to rest is at a true optimum, as in Griewank and Walther's SQP with inexact Jacobians.
    """

    def __init__(
        self, space: Space, here: Trial, scales: Floats, ties: Ties | None, around: Sequence[Trial]
    ) -> None:
        """The last of the trials `around` it correct the response."""
        around = [trial for trial in around if not np.array_equal(trial.x, here.x)][-SECANTS:]
        # A margin of 1 is that of a limit that has ended. A small move can put it in force again.
        nearby = np.min([trial.margins for trial in (here, *around)], axis=0)
        here = replace(here, margins=np.where(ended := here.margins == 1, nearby, here.margins))
        self._space, self._here, self._scales, self._ties = space, here, scales, ties
        self._rows = np.union1d(_telling(space, here.margins), np.flatnonzero(here.multipliers))
        self._least = space.least_flows(here)
        # Far above what it achieves, a variable is on a plateau, where slopes tell nothing.
        edge = np.where(space.is_rate, np.maximum(HEADROOM * here.achieved, self._least), np.inf)
        edge = np.minimum(here.x, np.maximum(edge, space.problem.lower))
        self.origin = here.x if ties else raised(space.problem, edge)
        response = self._respond(effective=self.origin <= edge)
        moves = [np.where(space.is_rate, t.achieved - here.achieved, t.x - here.x) for t in around]
        changes = [((t.margins - here.margins) * (t.margins < 1))[self._rows] for t in around]
        changes = [change * ~ended[self._rows] for change in changes]
        self._response = corrected(response, moves, changes, space.durations / scales**2)

    def towards(self, curvature: Curvature, reach: Floats, inertia: Floats) -> Move:
        """The optimum within each variable's `reach`. `inertia` weighs against a switch."""
        here, response = self._here, self._response
        assert here.gradient is not None
        slopes = np.append(here.gradient, 0 * response.strains)
        slopes += here.multipliers[self._rows] @ response.margins
        return self._solved(slopes, curvature, reach, CLEARANCE, inertia)

    def within(self, curvature: Curvature, reach: Floats, clearance: Floats) -> Move:
        """The nearest point that keeps the limits."""
        return self._solved(np.zeros(self._response.margins.shape[1]), curvature, reach, clearance)

    def slopes(self, multipliers: Floats) -> Floats:
        """Of `multipliers @ margins`, by the response."""
        size, response = self._space.size, self._response
        slopes = multipliers[self._rows] @ response.margins
        if not slopes[size:].any():
            return slopes[:size]
        through = spsolve(sparse.csc_matrix(response.equations[:, size:].T), slopes[size:])
        return slopes[:size] - np.atleast_1d(through) @ response.equations[:, :size]

    def _respond(self, effective: Flags) -> Response:
        respond, size, here = self._space.roles.respond, self._space.size, self._here
        if respond is None or here.readings is None:  # as in the journal of an older run
            self._rows = none = self._rows[:0]
            empty = sparse.csr_array((0, size))
            return Response(empty, empty, empty, np.empty(0), none)
        response = respond(
            here.readings, self._rows, np.clip(self.origin - here.achieved, 0.0, here.achieved)
        )
        if effective.all():
            return response
        kept = sparse.diags_array(np.append(effective, np.ones(len(response.strains))))
        return response._replace(
            equations=response.equations @ kept, margins=response.margins @ kept
        )

    def _solved(
        self,
        slopes: Floats,
        curvature: Curvature,
        reach: Floats,
        clearance: Floats | float,
        inertia: Floats | None = None,
    ) -> Move:
        problem, here, x = self._space.problem, self._here, self.origin
        room = (here.margins - clearance)[self._rows]
        program = Program(
            x, self._scales, here.size, slopes, curvature, self._response, room, self._ties
        )
        least = np.minimum(self._least, np.where(x > 0, x, np.inf))
        switches = (self._ties is None) & (problem.lower == 0) & self._space.is_rate
        lower = np.maximum(problem.lower, np.maximum(x - reach, least * (x > 0)))
        upper = np.minimum(problem.upper, np.maximum(x + reach, least))
        if inertia is None:  # to mend a breach, a well at its BHP limit has no more to give
            upper = np.where(here.achieved < here.x, np.maximum(x, least), upper)
        may_close = switches & (x - reach < least)
        may_open = (x > 0) | (switches & (least <= upper)) | ~self._space.is_rate
        found = program.solve(np.where(may_close, 0.0, lower), upper * may_open)
        is_open = self._openings(found, curvature, least, may_close, may_open, inertia)
        if np.any((is_open != (found.x > 0)) & switches | (found.x > 0) & (found.x < least)):
            lower = np.maximum(lower, least) * is_open
            found = program.solve(*workable(problem, lower, upper * is_open))
        multipliers = np.zeros(len(here.margins))
        multipliers[self._rows] = found.multipliers
        return Move(tidy(problem, found.x), found.cap_prices, multipliers, found.is_within)

    def _openings(
        self,
        found: Optimum,
        curvature: Curvature,
        least: Floats,
        may_close: Flags,
        may_open: Flags,
        inertia: Floats | None,
    ) -> Flags:
        """Each variable is weighed as if the others made up for it, at the step's prices."""
        space, problem = self._space, self._space.problem
        bend = curvature.usual[space.group_of] * space.durations / self._scales**2
        if inertia is not None:
            bend *= np.where(self.origin > 0, inertia, 1 / inertia)

        def loss(x: Floats) -> Floats:
            return (x - found.x) * (found.pushes + bend * (x - found.x) / 2)

        if_closed, if_open = loss(0 * least), loss(np.maximum(found.x, least))
        switching = np.zeros(space.size)
        if inertia is not None and (costs := space.roles.fixed_costs):
            if_open += costs.running[space.roles.period_of]
            switching += costs.switching[space.roles.period_of]
        if problem.limits is not None:  # a least rate can be too long a jump
            later = problem.limits.pairs.max(axis=1)
            switching[later[least[later] > problem.limits.max_changes]] = np.inf
        if_closed[~may_close & may_open & (self.origin > 0) | ~space.is_rate] = np.inf
        if_open[~may_open] = np.inf
        return cheapest_openings(space, if_closed, if_open, switching)


def _telling(space: Space, margins: Floats) -> Ints:
    """Of those that are near, the first, the last and the least in each period stand for all."""
    if not len(margins):
        return np.empty(0, dtype=np.intp)
    periods = len(space.roles.period_shares)
    label = np.concatenate([k * periods + t.periods for k, t in enumerate(space.roles.tracks)])
    firsts = np.flatnonzero(np.diff(label, prepend=-1))
    lasts = np.append(firsts[1:], len(label)) - 1
    rows = np.unique([firsts, lasts, np.lexsort((margins, label))[firsts]])
    return rows[margins[rows] < _NEAR]
