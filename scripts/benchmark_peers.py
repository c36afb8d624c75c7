"""Other optimizers on a case, for the benchmarks. Lengths are shares of a target's range."""

from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np
from scipy import optimize, special

from reservoir_opt.case.case import Case
from reservoir_opt.evaluation.evaluator import Evaluator
from reservoir_opt.evaluation.simulators import open_simulators
from reservoir_opt.evaluation.valuation import Valuation
from reservoir_opt.limits.targets import Flags
from reservoir_opt.problem import Floats, Ints, Outcome, Problem, Query, Watched
from reservoir_opt.search.auto.uniform import try_uniform
from reservoir_opt.search.constraints import repair
from reservoir_opt.studies.roles import well_roles
from simulators.model import Differentiable, SimulationError

_INSIDE = 1 - 1e-9  # of a linear limit, so that round-off leaves nothing for `repair` to move
_MOST_TRIES = 4  # in a line search. At a kink SLSQP would spend 10 plans, and again and again
_FOR_LANDING, _LEAST_STEP = 10, 0.001  # the plans that SLSQP keeps for its last run, and its step
_SHRINK = 0.7  # of SLSQP's first step, from one run to the next
_NEAR = 0.1  # a row with more room gets no adjoint, unless it is its track's tightest
_PENALTY = 0.3  # the share of the NPV that mending a limit costs, for each share that it is broken


class PeerProblem:
    """The case in the unit box, after the same obvious plans with which `auto` starts."""

    def __init__(self, evaluator: Evaluator, *, gradients: bool) -> None:
        self.case, self._controls = evaluator.case, evaluator.controls
        self._problem = problem = replace(evaluator.problem, gradients=gradients)
        self.weights = [realization.weight for realization in self.case.realizations]
        self.span = problem.upper - problem.lower
        self.linear = _linear_limits(problem)
        self.record = Watched(problem, evaluator)
        self.record(repair(problem, problem.start)[None])
        promising = try_uniform(well_roles(self.case), self.record, thorough=not gradients)
        self.start = self.promising = self._shares(promising)
        self._merit = np.inf
        self.unit = abs(self.record(promising[None])[0].cost) or 1.0

    def restart(self) -> None:
        self.start = self._shares(self.record.point)

    def ask(self, shares: Floats, queries: list[Query]) -> list[Outcome]:
        points = np.array([self._point(row) for row in shares])
        outcomes = self.record.ask(points, queries)
        for x, outcome in zip(points, outcomes, strict=True):
            if (merit := _merit(outcome)) < self._merit:
                self.promising, self._merit = self._shares(x), merit
        return outcomes

    def cost(self, shares: Floats, unit: float = 1.0) -> tuple[float, Floats]:
        """With its gradient."""
        (outcome,) = self.ask(shares[None], [Query(gradient=True)])
        slopes = 0 * shares if outcome.gradient is None else outcome.gradient * self.span
        return outcome.cost / unit, slopes / unit

    def unit_for(self, step: float) -> float:
        """Of cost, in which the first step, which is the gradient, has that root mean square."""
        return float(np.sqrt(np.mean(self.cost(self.start)[1] ** 2))) / step or 1.0

    def margin_slopes(self, simulator: Differentiable, shares: Floats, weights: Floats) -> Floats:
        """Of each row of `weights @ margins`. These adjoints are outside the budget."""
        plan, valuation = self._controls.plan(self._point(shares)), Valuation(self.case)
        slopes = np.zeros((len(weights), len(shares)))
        for row in np.flatnonzero(weights.any(axis=1)):
            with suppress(SimulationError):
                found = simulator.gradient(plan, valuation.weighing(0.0, weights[row]))[1]
                slopes[row] = self._controls.vector(found) * self.span
        return slopes

    def _point(self, shares: Floats) -> Floats:
        return repair(self._problem, self._problem.lower + shares * self.span)

    def _shares(self, x: Floats) -> Floats:
        return (x - self._problem.lower) / self.span


def _merit(outcome: Outcome) -> float:
    """The lower the better. A plan just outside a limit beats a much poorer one within it."""
    if outcome.margins is None:
        return outcome.cost
    return outcome.cost - _PENALTY * abs(outcome.cost) * outcome.margins.min(initial=0.0)


def _linear_limits(problem: Problem) -> optimize.LinearConstraint | None:
    """The caps and the limits on change in the unit box, each as a row of length 1."""
    if (limits := problem.limits) is None:
        return None
    changes = np.zeros((len(limits.pairs), len(problem.lower)))
    np.put_along_axis(changes, limits.pairs, np.array([1.0, -1.0]), axis=1)
    rows = np.vstack([limits.caps.toarray(), changes])
    lower = np.concatenate([np.full(len(limits.cap_values), -np.inf), -limits.max_changes])
    upper = np.concatenate([limits.cap_values, limits.max_changes])
    used, rows = rows @ problem.lower, rows * (problem.upper - problem.lower)
    lengths = np.linalg.norm(rows, axis=1)
    lower, upper = ((_INSIDE * bound - used) / lengths for bound in (lower, upper))
    return optimize.LinearConstraint(rows / lengths[:, None], lower, upper)


class Rows:
    """The limits on results as constraints: each track's least margin in each stretch of time."""

    def __init__(
        self, case: Case, stretches: int = 16, softness: float = 0.001, clearance: float = 0.001
    ) -> None:
        """A minimum with `softness` has no kink where the worst moment moves."""
        self._size, self._softness = case.limits_on_results.size, softness
        self._clearance = clearance
        self.members: list[Ints] = []
        self._of_track: list[slice] = []
        for place, _, _ in case.limits_on_results.each_track():
            margins, first = np.arange(place.start, place.stop), len(self.members)
            self.members += np.array_split(margins, min(stretches, len(margins)))
            self._of_track.append(slice(first, len(self.members)))

    def telling(self, outcome: Outcome) -> Flags:
        """Which are worth an adjoint."""
        values = self.values(outcome)
        telling = values < _NEAR
        for own in self._of_track:
            telling[own.start + values[own].argmin()] = True
        return telling

    def values(self, outcome: Outcome) -> Floats:
        """To be kept above 0. A failed plan breaks them all."""
        if outcome.margins is None:
            return np.full(len(self.members), -1.0)
        scaled = -outcome.margins[0] / self._softness
        least = [-self._softness * np.logaddexp.reduce(scaled[own]) for own in self.members]
        return np.array(least) - self._clearance

    def weights(self, outcome: Outcome) -> Floats:
        """`[row, margin]`: the derivatives of the values."""
        weights = np.zeros((len(self.members), self._size))
        if outcome.margins is not None:
            for row, own in zip(weights, self.members, strict=True):
                row[own] = special.softmax(-outcome.margins[0, own] / self._softness)
        return weights


def run_pycma(peer: PeerProblem, seed: int, step: float) -> None:
    import cma

    options = {"bounds": [0, 1], "seed": seed, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(peer.start, step, options)
    while not strategy.stop():
        asked = strategy.ask()
        costs = [outcome.cost for outcome in peer.ask(np.array(asked), [Query()] * len(asked))]
        strategy.tell(asked, np.nan_to_num(costs).tolist())


def run_ropt(
    peer: PeerProblem, seed: int, perturbation: float, scale: float, probes: int, clearance: float
) -> None:
    """SLSQP's first step is the gradient itself, so the NPV's `scale` sets its length."""
    from ropt.evaluation import EvaluationBatchResult
    from ropt.workflow import BasicOptimizer

    limits = Rows(peer.case, clearance=clearance)

    def evaluate(variables: Floats, context: Any) -> EvaluationBatchResult:
        rows = context.realizations.tolist()
        probing = (
            [False] * len(rows) if context.perturbations is None else context.perturbations >= 0
        )
        queries = [
            Query(realizations=(row,) if probe else None)
            for row, probe in zip(rows, probing, strict=True)
        ]
        outcomes = peer.ask(variables, queries)
        costs = [
            (outcome.members[row] if outcome.members else outcome).cost
            for row, outcome in zip(rows, outcomes, strict=True)
        ]
        scaled = np.where(np.isfinite(costs), costs, np.nan) * scale / peer.unit
        room = np.array([limits.values(o) for o in outcomes]) if limits.members else None
        return EvaluationBatchResult(scaled[:, None], room)

    is_ensemble = len(peer.weights) > 1
    config: dict[str, Any] = {
        "variables": {
            "variable_count": len(peer.start),
            "lower_bounds": 0.0,
            "upper_bounds": 1.0,
            "perturbation_magnitudes": perturbation,
            "seed": seed,
        },
        "realizations": {"weights": peer.weights},
        "gradient": {
            "number_of_perturbations": 1 if is_ensemble else probes,
            "perturbation_min_success": 1,
            "merge_realizations": is_ensemble,
        },
        "backend": {"method": "slsqp", "max_iterations": 10**6},
    }
    if peer.linear:
        config["linear_constraints"] = {
            "coefficients": peer.linear.A,
            "lower_bounds": peer.linear.lb,
            "upper_bounds": peer.linear.ub,
        }
    if limits.members:
        floors = np.zeros(len(limits.members))
        config["nonlinear_constraints"] = {"lower_bounds": floors, "upper_bounds": np.inf}
    BasicOptimizer(config, evaluate).run(peer.start)


def run_lbfgsb(peer: PeerProblem, seed: int, step: float) -> None:
    """On our own gradient."""
    options = {"maxcor": 30, "ftol": 0.0, "gtol": 0.0, "maxls": 8}
    unit, box = peer.unit_for(step), optimize.Bounds(0.0, 1.0)
    optimize.minimize(
        peer.cost, peer.start, (unit,), "L-BFGS-B", jac=True, bounds=box, options=options
    )


class _Cut(Exception):
    """Ends a run of SLSQP from within."""


class _Slsqp:
    """One run of SLSQP on our own gradient, with an adjoint for each telling row."""

    def __init__(
        self, peer: PeerProblem, rows: Rows, simulator: Differentiable, spare: int
    ) -> None:
        self._peer, self._rows, self._simulator = peer, rows, simulator
        self._tries, self._spare = 0, spare

    def run(self, step: float) -> None:
        """Until it stops, a line search fails, or only `spare` plans are left."""
        peer = self._peer
        constraints: list[Any] = [peer.linear] if peer.linear else []
        if self._rows.members:
            constraints.append({"type": "ineq", "fun": self._room, "jac": self._room_slopes})
        with suppress(_Cut):
            optimize.minimize(
                self._cost,
                peer.start,
                (peer.unit_for(step),),
                "SLSQP",
                jac=self._cost_slopes,
                bounds=optimize.Bounds(0.0, 1.0),
                constraints=constraints,
                options={"maxiter": 10**6, "ftol": 1e-12},
            )

    def _cost(self, shares: Floats, unit: float) -> float:
        self._tries += 1
        if self._tries > _MOST_TRIES or self._peer.record.remaining <= self._spare:
            raise _Cut
        return self._peer.cost(shares, unit)[0]

    def _cost_slopes(self, shares: Floats, unit: float) -> Floats:
        self._tries = 0  # it asks for these once a line search has ended
        return self._peer.cost(shares, unit)[1]

    def _outcome(self, shares: Floats) -> Outcome:
        return self._peer.ask(shares[None], [Query(gradient=True)])[0]

    def _room(self, shares: Floats) -> Floats:
        return self._rows.values(self._outcome(shares))

    def _room_slopes(self, shares: Floats) -> Floats:
        outcome = self._outcome(shares)
        weights = self._rows.weights(outcome) * self._rows.telling(outcome)[:, None]
        return self._peer.margin_slopes(self._simulator, shares, weights)


def run_slsqp(peer: PeerProblem, seed: int, step: float, stretches: int, softness: float) -> None:
    """Each run has shorter steps. They near a limit from outside, so the last lands within it."""

    def run(step: float, rows: Rows, spare: int) -> None:
        _Slsqp(peer, rows, simulator, spare).run(step)
        peer.start = peer.promising

    spare = _FOR_LANDING if peer.case.result_limits else 0
    with closing(cast(Differentiable, open_simulators(peer.case, 1)[0])) as simulator:
        while step > _LEAST_STEP and peer.record.remaining > spare:
            run(step, Rows(peer.case, stretches, softness), spare)
            step *= _SHRINK
        run(_LEAST_STEP, Rows(peer.case), 0)


class Peer(NamedTuple):
    package: str
    run: Callable[..., None]
    settings: list[dict[str, float]]  # all are tried with the first seed, and the best is kept
    gradients: bool = False  # such a peer draws no random numbers
    limited: Sequence[dict[str, float]] = ()  # the settings under limits on results, if it can

    def settings_for(self, case: Case) -> Sequence[dict[str, float]]:
        return self.limited if case.result_limits else self.settings


_SLSQP = [
    {"step": 0.1, "stretches": 16, "softness": 0.001},
    {"step": 0.05, "stretches": 2, "softness": 0.02},
]
_ROPT = [
    {"perturbation": p, "scale": s, "probes": 10, "clearance": 0.0}
    for p, s in ((0.002, 1.0), (0.002, 10.0), (0.002, 100.0), (0.02, 10.0))
]
_ROPT_LIMITED = [
    {"perturbation": 0.002, "scale": 1.0, "probes": 10, "clearance": 0.01},
    {"perturbation": 0.02, "scale": 1.0, "probes": 5, "clearance": 0.03},
]
PEERS = {
    "L-BFGS-B": Peer("scipy", run_lbfgsb, [{"step": s} for s in (0.01, 0.05, 0.2)], gradients=True),
    "SLSQP": Peer("scipy", run_slsqp, _SLSQP, gradients=True, limited=_SLSQP),
    "ropt": Peer("ropt", run_ropt, _ROPT, limited=_ROPT_LIMITED),
    "pycma": Peer("cma", run_pycma, [{"step": s} for s in (0.02, 0.1)]),
}
