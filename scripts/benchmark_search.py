"""Compare auto, paper, pycma and ropt on one case, at equal budgets, over several seeds.

    pip install ropt
    python scripts/benchmark_search.py cases/small --budget 1000 --plot small.png

Finished runs are kept in .cache/search until the case, the methods or the peers change.
"""

import argparse
import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import numpy as np

import reservoir_opt
from reservoir_opt.case.case import Case
from reservoir_opt.errors import InputError
from reservoir_opt.evaluation.evaluator import Evaluator
from reservoir_opt.files import replacing
from reservoir_opt.problem import BudgetExhausted, Floats, Silent, Watched
from reservoir_opt.report import style
from reservoir_opt.report.comparison import comparison_figure, median_curve
from reservoir_opt.runs.run import History
from reservoir_opt.search.auto.method import try_uniform
from reservoir_opt.search.constraints import repair
from reservoir_opt.studies.inputs import as_case
from reservoir_opt.studies.methods import run_method, well_roles
from reservoir_opt.studies.session import repeatable_arithmetic
from reservoir_opt.wording import money

CACHE = Path(__file__).resolve().parents[1] / ".cache" / "search"
OWN_METHODS = ("auto", "paper")
PACKAGES = {"pycma": "cma", "ropt": "ropt"}

# The peers' settings. Lengths are shares of each target's range.
CMA_STEP = 0.3  # times the start's mean distance from its nearer bounds
CMA_SHORTEST_STEP = 0.02
ROPT_PERTURBATIONS = 10
ROPT_MAGNITUDE = 0.002


class PeerProblem:
    """The case in the unit box, after the same obvious plans with which `auto` starts."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._problem = problem = evaluator.problem
        self.record = Watched(problem, evaluator)
        self.record(repair(problem, problem.start)[None])
        try_uniform(well_roles(evaluator.case), self.record)
        self._unit = abs(self.record.outcome.cost) or 1.0

    @property
    def best(self) -> Floats:
        problem = self._problem
        return (self.record.point - problem.lower) / (problem.upper - problem.lower)

    def costs(self, shares: Floats) -> Floats:
        """About −1 at the start, and infinite for a failure."""
        problem = self._problem
        points = problem.lower + np.asarray(shares) * (problem.upper - problem.lower)
        outcomes = self.record(np.array([repair(problem, point) for point in points]))
        return np.array([outcome.cost for outcome in outcomes]) / self._unit


def run_pycma(peer: PeerProblem, seed: int) -> None:
    import cma

    options = {"bounds": [0, 1], "seed": seed, "verbose": -9}
    step = max(CMA_STEP * np.minimum(peer.best, 1 - peer.best).mean(), CMA_SHORTEST_STEP)
    strategy = cma.CMAEvolutionStrategy(peer.best, step, options)
    while not strategy.stop():
        asked = strategy.ask()
        strategy.tell(asked, np.nan_to_num(peer.costs(np.array(asked))).tolist())


def run_ropt(peer: PeerProblem, seed: int) -> None:
    from ropt.evaluation import EvaluationBatchResult
    from ropt.workflow import BasicOptimizer

    def evaluate(variables: Floats, _context: object) -> EvaluationBatchResult:
        costs = peer.costs(variables)
        return EvaluationBatchResult(np.where(np.isfinite(costs), costs, np.nan)[:, None])

    config = {
        "variables": {
            "variable_count": len(peer.best),
            "lower_bounds": 0.0,
            "upper_bounds": 1.0,
            "perturbation_magnitudes": ROPT_MAGNITUDE,
            "seed": seed,
        },
        "gradient": {"number_of_perturbations": ROPT_PERTURBATIONS, "perturbation_min_success": 1},
        "backend": {"method": "slsqp", "max_iterations": 10**6},
    }
    BasicOptimizer(config, evaluate).run(peer.best)


PEERS: dict[str, Callable[[PeerProblem, int], None]] = {"pycma": run_pycma, "ropt": run_ropt}


def best_npvs(case: Case, method: str, seed: int, workers: int | None) -> Floats:
    """The best NPV after each plan. A peer that stops early starts again from its best plan."""
    case = as_case(case, method=method if method in OWN_METHODS else None, seed=seed)
    evaluator = Evaluator(case, workers=workers)
    with evaluator, repeatable_arithmetic(), suppress(BudgetExhausted):
        if method in OWN_METHODS:
            run_method(case, evaluator.problem, evaluator, Silent())
        else:
            peer, random, used = PeerProblem(evaluator), np.random.default_rng(seed), -1
            while evaluator.used > used:
                used = evaluator.used
                PEERS[method](peer, int(random.integers(1, 2**31)))
    return np.array(evaluator.best_npvs)


def history(case: Case, method: str, seed: int, workers: int | None) -> History:
    path = CACHE / f"{method}-{case.settings.budget}-{seed}-{fingerprint(case, method)}.npy"
    if not path.exists():
        npvs = best_npvs(case, method, seed, workers)
        CACHE.mkdir(parents=True, exist_ok=True)
        with replacing(path) as temporary, temporary.open("wb") as file:
            np.save(file, npvs)
    npvs = np.load(path)
    print(f"{method}, seed {seed}: {money(npvs[-1])}", file=sys.stderr)
    simulations = len(case.realizations) * np.arange(1, len(npvs) + 1)
    return History(simulations, npvs, np.isfinite(npvs), ("search",) * len(npvs))


def fingerprint(case: Case, method: str) -> str:
    """Of all that decides a run: the case's files, the code that searches, and the simulator."""
    package = Path(reservoir_opt.__file__).parent
    folders = (package / "search", package / "grouping", package.parent / "simulators")
    code = [Path(__file__), package / "studies" / "methods.py"]
    code += sorted(path for folder in folders for path in folder.rglob("*.py"))
    facts = [*sorted(case.sources.values()), version(PACKAGES.get(method, "numpy"))]
    content = b"".join([*(path.read_bytes() for path in code), *map(str.encode, facts)])
    return hashlib.sha256(content).hexdigest()[:16]


def table(runs: dict[str, list[History]], budget: int) -> str:
    marks = (max(budget // 10, 1), max(budget // 3, 1))
    early = " | ".join(f"After {mark:,}" for mark in marks)
    lines = [f"| Method | {early} | After {budget:,} | Worst | Best |", "|---" + "|--:" * 5 + "|"]
    for method, histories in runs.items():
        curve = median_curve(method, histories)
        places = np.maximum(np.searchsorted(curve.simulations, marks, side="right") - 1, 0)
        npvs = [*curve.median[places], curve.median[-1], curve.lowest[-1], curve.highest[-1]]
        lines.append(f"| {method} | {' | '.join(map(money, npvs))} |")
    return "\n".join(lines)


def parse_arguments() -> argparse.Namespace:
    methods = [*OWN_METHODS, *PEERS]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("case", type=Path, help="a case file or its folder")
    parser.add_argument("--budget", type=int, help="simulations a run (default: the case's)")
    parser.add_argument("--seeds", type=int, default=5, help="runs of each method (default: 5)")
    parser.add_argument("--methods", nargs="+", choices=methods, default=methods)
    parser.add_argument("--workers", type=int, help="default: all cores")
    parser.add_argument("--plot", type=Path, help="write the convergence plot to this file")
    arguments = parser.parse_args()
    if arguments.seeds < 1:
        parser.error("--seeds must be 1 or more")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    case = as_case(arguments.case, budget=arguments.budget)
    for method in arguments.methods:
        fingerprint(case, method)  # a missing peer shows before the long runs, not after them
    seeds = range(1, arguments.seeds + 1)
    runs = {
        method: [history(case, method, seed, arguments.workers) for seed in seeds]
        for method in arguments.methods
    }
    print(table(runs, case.settings.budget))
    if arguments.plot:
        with style.plotting():
            curves = [median_curve(method, histories) for method, histories in runs.items()]
            style.save(comparison_figure(curves, len(case.realizations) > 1), arguments.plot)


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        sys.exit(str(error))
    except PackageNotFoundError as error:
        sys.exit(f"{error}. Install it with pip, or leave it out of --methods.")
