"""What grouping and search know of the world: a vector to choose, and a cost to minimize.

A *site* is a set of variables with one position, such as one well's targets in all periods.
Groups are sets of sites. A site may have no variables and still carry part of the cost.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, Protocol, cast

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

# Why a point was tried. "start" is for the obvious ones, which no search found: the first, and the
# uniform ones.
Phase = Literal["start", "grouping", "search"]

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]

IDLE = 0.02  # a variable that achieves less than this share of its value might as well be 0


@dataclass(frozen=True, eq=False)
class Limits:
    """Linear limits beyond the bounds."""

    caps: sparse.csr_array  # [cap, variable] of ones: `caps @ x <= cap_values`
    cap_values: Floats
    pairs: Ints  # [pair, 2]: `abs(x[a] - x[b]) <= max_changes`, with a and b of one site
    max_changes: Floats

    def hold(self, x: Floats) -> bool:
        slack = 1 + 1e-12  # for round-off alone: a plan that is reported must not look over a limit
        changes = np.abs(x[self.pairs[:, 0]] - x[self.pairs[:, 1]])
        return bool(
            np.all(self.caps @ x <= self.cap_values * slack)
            and np.all(changes <= self.max_changes * slack)
        )


@dataclass(frozen=True, eq=False)
class Problem:
    lower: Floats
    upper: Floats  # above `lower` for every variable
    start: Floats
    site_of: Ints  # [variable]
    site_count: int
    coordinates: Floats | None = None  # [site, 1 to 3]
    limits: Limits | None = None
    noisy: bool = False  # whether independent sites disturb each other beyond round-off
    compartments: Ints | None = None  # [site]: between two of these, only that noise passes
    least: Floats | None = None  # [variable]: no value lies between 0 and this; 0 for no such gap
    gradients: bool = False  # whether a `Query` may ask for one
    realizations: int = 1  # with more than one, a `Query` may ask for only some

    @cached_property
    def variables_of(self) -> tuple[Ints, ...]:
        """Each site's variables."""
        ends = np.cumsum(np.bincount(self.site_of, minlength=self.site_count))
        return tuple(np.split(np.argsort(self.site_of, kind="stable"), ends[:-1]))

    def free_sites(self) -> list[int]:
        """Those that have variables, which are the ones to group."""
        return np.unique(self.site_of).tolist()

    def moved(self, point: Floats, sites: Sequence[int] | Ints, target: Floats) -> Floats:
        """`point` with every variable of `sites` taken from `target`."""
        chosen = np.zeros(self.site_count, dtype=bool)
        chosen[np.asarray(sites, dtype=np.intp)] = True
        return np.where(chosen[self.site_of], target, point)

    def allows(self, x: Floats) -> bool:
        """Whether `x` may be reported as a result."""
        inside = bool(np.all((self.lower <= x) & (x <= self.upper)))
        return inside and not self.in_gap(x).any() and (self.limits is None or self.limits.hold(x))

    def in_gap(self, x: Floats) -> NDArray[np.bool_]:
        """Which values are neither 0 nor as much as `least`."""
        return (x > 0) & (x < (0.0 if self.least is None else self.least))


@dataclass(frozen=True, eq=False)
class Outcome:
    """One evaluation. A plain function, or a failure, gives the cost alone."""

    cost: float  # infinite for a failure
    parts: Floats | None = None  # [site], adding up to the cost
    responses: Floats | None = None  # [site, quantity]: what is observed at each site
    achieved: Floats | None = None  # [variable]: the value that took effect, at most the one asked
    violation: float = 0.0  # of the limits on results: 0 if they are all kept
    violations: Floats | None = None  # [site], adding up to it. None if there are no such limits
    margins: Floats | None = None  # [realization, margin]: the room left, below 0 where broken
    gradient: Floats | None = None  # [variable]: of the cost plus the `Query`'s charge
    readings: Floats | None = None  # [site, reading]: what a `Response` is made from
    # Where several realizations ran: each one's parts and violations, and its weight in the cost.
    members: tuple["Outcome", ...] = ()
    weights: Floats | None = None

    @property
    def failed(self) -> bool:
        return not math.isfinite(self.cost)

    @property
    def rank(self) -> tuple[float, float]:
        """The lower the better: first by violation, then by cost."""
        return (math.inf, math.inf) if self.failed else (self.violation, self.cost)


@dataclass(frozen=True, eq=False)
class Charge:
    """What a Lagrangian adds to the cost: −Σ λ m over the margins m.

    A simulation gives one gradient, so the realizations' weights must be settled before it runs.
    """

    multipliers: Floats  # λ, as [realization, margin]
    weights: Floats  # [realization]


class Response(NamedTuple):
    """A rough linear model of some margins. It acts on a move of the variables, then the states.

    The states are hidden quantities that carry a move through time.
    """

    equations: sparse.csr_array  # [state, ·]: `equations @ move = 0` gives the states
    margins: sparse.csr_array  # [margin, ·]
    loads: sparse.csr_array  # [margin, site]: how much of it the site uses up
    strains: Floats  # [state]: a pressure's share of the time, and 0 for any other state
    sites: Ints  # [state]: one that it belongs to


@dataclass(frozen=True, eq=False)
class Query:
    """What to find out about a point, if not just its cost on all realizations."""

    gradient: bool = False
    charge: Charge | None = None
    realizations: tuple[int, ...] | None = None  # rising. The cost is then their mean


class BudgetExhausted(Exception):
    """The budget does not cover the next evaluation."""


class Objective(Protocol):
    """The cost function. It counts distinct points and keeps the best allowed one itself.

    A repeated point is free. An algorithm must be deterministic, since resuming replays it, and
    must go on until `BudgetExhausted` unless it has converged, since a budget can be extended.
    """

    def __call__(self, points: Floats) -> list[Outcome]:
        """Evaluate the rows side by side. Past the budget, evaluate those that fit and raise."""

    @property
    def used(self) -> int:
        """Distinct points so far."""

    @property
    def remaining(self) -> int:
        """Points left. Where a run was extended, this rises on reaching the earlier budget."""


class Queryable(Objective, Protocol):
    """The objective of a problem that has `gradients`, or several `realizations`."""

    def ask(self, points: Floats, queries: Sequence[Query]) -> list[Outcome]:
        """As a call. A gradient costs nothing more, and some realizations cost their share."""

    @property
    def simulations(self) -> int:
        """So far: one for each realization of each distinct query. `used` rounds this up."""


class Watched:
    """An objective that remembers its best allowed point, and whether any evaluation failed."""

    def __init__(self, problem: Problem, objective: Objective) -> None:
        self.problem, self._objective = problem, objective
        self.point, self.outcome = problem.start, Outcome(math.inf)
        self.saw_failure = False

    def __call__(self, points: Floats) -> list[Outcome]:
        return self.ask(points, [Query()] * len(points))

    def ask(self, points: Floats, queries: Sequence[Query]) -> list[Outcome]:
        if not any(query.gradient or query.realizations is not None for query in queries):
            outcomes = self._objective(points)
        else:
            outcomes = cast(Queryable, self._objective).ask(points, queries)
        for point, query, outcome in zip(points, queries, outcomes, strict=True):
            self.saw_failure |= outcome.failed
            leads = query.realizations is None and outcome.rank < self.outcome.rank
            if leads and self.problem.allows(point):
                self.point, self.outcome = point.copy(), outcome
        return outcomes

    @property
    def simulations(self) -> int:
        return cast(Queryable, self._objective).simulations

    @property
    def used(self) -> int:
        return self._objective.used

    @property
    def remaining(self) -> int:
        return self._objective.remaining


@dataclass(frozen=True, eq=False)
class Grouping:
    groups: tuple[tuple[int, ...], ...]  # sites; each site with variables is in exactly one
    complete: bool = True  # False if the budget ended first; untested sites then form one group
    influence: sparse.csr_array | None = None  # [changed site, responding site], from 0 to 1
    notes: tuple[str, ...] = ()


class Trace(Protocol):
    """Where a method says what it is doing, for the progress bar and the run's record."""

    def phase(self, name: Phase) -> None:
        """The evaluations that follow belong to it."""

    def note(self, text: str) -> None:
        """A choice or a finding that the user should read."""

    def grouped(self, grouping: Grouping) -> None:
        """The groups in use from here on."""

    def priced(self, caps: Floats, margins: Floats) -> None:
        """By how much the least cost falls, for one more unit of each cap and of each margin.

        Each has a row for each of a descent's last steps, which shows how far it had settled.
        """


class Silent:
    """A `Trace` that keeps nothing."""

    def phase(self, name: Phase) -> None: ...

    def note(self, text: str) -> None: ...

    def grouped(self, grouping: Grouping) -> None: ...

    def priced(self, caps: Floats, margins: Floats) -> None: ...
