"""Other optimizers on a case, for `benchmark_search.py`. Lengths are shares of a target's range."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from reservoir_opt.evaluation.evaluator import Evaluator
from reservoir_opt.problem import Floats, Outcome, Query, Watched
from reservoir_opt.search.auto.method import try_uniform
from reservoir_opt.search.constraints import repair
from reservoir_opt.studies.methods import well_roles


class PeerProblem:
    """The case in the unit box, after the same obvious plans with which `auto` starts."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._problem = problem = evaluator.problem
        self.weights = [realization.weight for realization in evaluator.case.realizations]
        self.record = Watched(problem, evaluator)
        self.record(repair(problem, problem.start)[None])
        try_uniform(well_roles(evaluator.case), self.record)
        self.span = problem.upper - problem.lower
        self.unit = abs(self.record.outcome.cost) or 1.0

    @property
    def best(self) -> Floats:
        return (self.record.point - self._problem.lower) / self.span

    def ask(self, shares: Floats, queries: list[Query]) -> list[Outcome]:
        points = self._problem.lower + np.asarray(shares) * self.span
        return self.record.ask(np.array([repair(self._problem, x) for x in points]), queries)


def run_pycma(peer: PeerProblem, seed: int, step: float) -> None:
    import cma

    options = {"bounds": [0, 1], "seed": seed, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(peer.best, step, options)
    while not strategy.stop():
        asked = strategy.ask()
        costs = [outcome.cost for outcome in peer.ask(np.array(asked), [Query()] * len(asked))]
        strategy.tell(asked, np.nan_to_num(costs).tolist())


def run_ropt(peer: PeerProblem, seed: int, perturbation: float, scale: float) -> None:
    """SLSQP's first step is the gradient itself, so the NPV's `scale` sets its length."""
    from ropt.evaluation import EvaluationBatchResult
    from ropt.workflow import BasicOptimizer

    def evaluate(variables: Floats, context: Any) -> EvaluationBatchResult:
        rows = context.realizations.tolist()
        probes = (
            [False] * len(rows) if context.perturbations is None else context.perturbations >= 0
        )
        queries = [
            Query(realizations=(row,) if probe else None)
            for row, probe in zip(rows, probes, strict=True)
        ]
        costs = [
            (outcome.members[row] if outcome.members else outcome).cost
            for row, outcome in zip(rows, peer.ask(variables, queries), strict=True)
        ]
        scaled = np.where(np.isfinite(costs), costs, np.nan) * scale / peer.unit
        return EvaluationBatchResult(scaled[:, None])

    is_ensemble = len(peer.weights) > 1
    config = {
        "variables": {
            "variable_count": len(peer.best),
            "lower_bounds": 0.0,
            "upper_bounds": 1.0,
            "perturbation_magnitudes": perturbation,
            "seed": seed,
        },
        "realizations": {"weights": peer.weights},
        "gradient": {
            "number_of_perturbations": 1 if is_ensemble else 10,
            "perturbation_min_success": 1,
            "merge_realizations": is_ensemble,
        },
        "backend": {"method": "slsqp", "max_iterations": 10**6},
    }
    BasicOptimizer(config, evaluate).run(peer.best)


def run_lbfgsb(peer: PeerProblem, seed: int, step: float) -> None:
    """On our own gradient, scaled so that the first step has that root mean square."""

    def cost(shares: Floats, unit: float = 1.0) -> tuple[float, Floats]:
        (outcome,) = peer.ask(shares[None], [Query(gradient=True)])
        slopes = 0 * shares if outcome.gradient is None else outcome.gradient * peer.span
        return outcome.cost / unit, slopes / unit

    unit = np.sqrt(np.mean(cost(peer.best)[1] ** 2)) / step or 1.0
    options = {"maxcor": 30, "ftol": 0.0, "gtol": 0.0, "maxls": 8}
    box = optimize.Bounds(0.0, 1.0)
    optimize.minimize(cost, peer.best, (unit,), "L-BFGS-B", jac=True, bounds=box, options=options)


class Peer(NamedTuple):
    package: str
    run: Callable[..., None]
    settings: list[dict[str, float]]  # all are tried with the first seed, and the best is kept
    is_random: bool = True


_ROPT = ((0.002, 1.0), (0.002, 10.0), (0.002, 100.0), (0.02, 10.0))
PEERS = {
    "L-BFGS-B": Peer("scipy", run_lbfgsb, [{"step": s} for s in (0.01, 0.05, 0.2)], False),
    "ropt": Peer("ropt", run_ropt, [{"perturbation": p, "scale": s} for p, s in _ROPT]),
    "pycma": Peer("cma", run_pycma, [{"step": s} for s in (0.02, 0.1)]),
}
