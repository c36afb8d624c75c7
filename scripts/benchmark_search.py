"""Compare our methods with SciPy's L-BFGS-B and SLSQP, ropt and pycma, at equal budgets.

    pip install ropt
    python scripts/benchmark_search.py cases/small --budget 300 --plot small.png

Finished runs are kept in .cache/search until the case, the methods or the peers change.
"""

import argparse
import hashlib
import json
import math
import statistics
import sys
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import numpy as np
from benchmark_peers import PEERS, PeerProblem

import reservoir_opt
from reservoir_opt.case.case import Case
from reservoir_opt.case.plans import count_changes
from reservoir_opt.errors import InputError
from reservoir_opt.evaluation.evaluator import Evaluator
from reservoir_opt.evaluation.simulators import suited
from reservoir_opt.files import replacing
from reservoir_opt.problem import BudgetExhausted, Silent
from reservoir_opt.report import style
from reservoir_opt.report.comparison import Curve, comparison_figure, median_curve
from reservoir_opt.runs.run import History
from reservoir_opt.studies.inputs import as_case
from reservoir_opt.studies.methods import run_method
from reservoir_opt.studies.session import repeatable_arithmetic
from reservoir_opt.wording import money

CACHE = Path(__file__).resolve().parents[1] / ".cache" / "search"
OWN_METHODS = ("auto", "auto-probes", "ccfr", "paper")  # the second is denied any gradients

# The code that decides a run, in the package. A peer takes only its start from `auto`.
_CODE_OF_ALL = (
    "problem.py",
    "economics/*.py",
    "evaluation/*.py",
    "limits/*.py",
    "studies/roles.py",
    "../simulators/**/*.py",
)
_CODE_OF_OURS = ("search/**/*.py", "grouping/**/*.py", "studies/methods.py")
_CODE_OF_PEERS = ("search/constraints.py", "search/auto/uniform.py", "search/auto/voidage.py")


@dataclass(frozen=True)
class Result:
    npvs: list[float]  # the best after each plan's worth of simulations, up to the plan returned
    changes: int
    start: float | None  # the NPV that a peer was given
    seconds: float  # of CPU time

    @property
    def npv(self) -> float:
        """Of the plan returned, or −∞ if none kept the limits."""
        return -math.inf if math.isnan(self.npvs[-1]) else self.npvs[-1]


class _Phases(Silent):
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator

    def phase(self, name: str) -> None:
        self._evaluator.phase = name


def search(case: Case, method: str, settings: dict[str, float], workers: int | None) -> Result:
    if method in PEERS:  # the obvious plans are made as for `auto`, but the best plan is returned
        case = as_case(case, method="auto", simplicity=0.0)
    else:
        case = as_case(case, method=method.removesuffix("-probes"))
    evaluator, start, began = Evaluator(case, workers=workers), None, time.process_time()
    with evaluator, repeatable_arithmetic(), suppress(BudgetExhausted):
        if method in PEERS:
            peer = PeerProblem(evaluator, gradients=PEERS[method].gradients)
            start = evaluator.best_npvs[-1]
            _run_peer(peer, method, settings)
        else:
            gradients = evaluator.problem.gradients and method != "auto-probes"
            problem = replace(evaluator.problem, gradients=gradients)
            run_method(case, problem, evaluator, _Phases(evaluator))
    seconds = time.process_time() - began
    if (chosen := evaluator.chosen) is None:
        return Result([math.nan] * evaluator.used, 0, start, seconds)
    npvs = np.minimum(evaluator.best_npvs, -evaluator(chosen[None])[0].cost)
    return Result(npvs.tolist(), count_changes(evaluator.controls.plan(chosen)), start, seconds)


def _run_peer(peer: PeerProblem, method: str, settings: dict[str, float]) -> None:
    """One that stops early starts again from its best plan, until it has nothing new to try."""
    random, spent = np.random.default_rng(peer.case.settings.seed), -1
    while peer.record.simulations > spent:
        spent = peer.record.simulations
        PEERS[method].run(peer, int(random.integers(1, 2**31)), **settings)
        peer.restart()


def cached(case: Case, method: str, settings: dict[str, float], workers: int | None) -> Result:
    path = CACHE / f"{method}-{fingerprint(case, method, settings)}.json"
    if not path.exists():
        result = search(case, method, settings, workers)
        CACHE.mkdir(parents=True, exist_ok=True)
        with replacing(path) as temporary:
            temporary.write_text(json.dumps(asdict(result)))
    result = Result(**json.loads(path.read_text()))
    run = f"{method} {settings or ''}".strip()
    print(f"{case.path}, {run}, seed {case.settings.seed}: {worth(result.npv)}", file=sys.stderr)
    return result


def worth(npv: float) -> str:
    return money(npv) if math.isfinite(npv) else "no plan"


def fingerprint(case: Case, method: str, settings: dict[str, float]) -> str:
    """Of all that decides a run: the case, the code that searches, and the simulator."""
    package = Path(reservoir_opt.__file__).parent
    patterns = _CODE_OF_ALL + (_CODE_OF_PEERS if method in PEERS else _CODE_OF_OURS)
    code = [path for pattern in patterns for path in sorted(package.glob(pattern))]
    code.append(Path(__file__))
    if method in PEERS:
        code.append(Path(__file__).with_name("benchmark_peers.py"))
    peer = version(PEERS[method].package if method in PEERS else "numpy")
    facts = repr((sorted(case.sources.values()), case.settings, case.simulator, settings, peer))
    content = b"".join([*(path.read_bytes() for path in code), facts.encode()])
    return hashlib.sha256(content).hexdigest()[:16]


def results(case: Case, method: str, seeds: int, workers: int | None) -> list[Result]:
    """A peer has the settings that do best on this very case."""
    peer = PEERS.get(method)
    cases = [as_case(case, seed=seed) for seed in range(1, seeds + 1)]
    trials = [
        (cached(cases[0], method, s, workers), s)
        for s in (peer.settings_for(case) if peer else [{}])
    ]
    first, settings = max(trials, key=lambda trial: trial[0].npv)
    others = cases[1:] if peer is None or not peer.gradients else []
    return [first, *(cached(other, method, settings, workers) for other in others)]


def curve(method: str, runs: list[Result], realizations: int) -> Curve:
    def history(npvs: list[float]) -> History:
        simulations = realizations * np.arange(1, len(npvs) + 1)
        return History(simulations, np.array(npvs), np.isfinite(npvs), ("search",) * len(npvs))

    return median_curve(method, [history(run.npvs) for run in runs])


def table(curves: list[Curve], runs: dict[str, list[Result]], budget: int) -> str:
    early = max(budget // 3, 1)
    lines = [f"| Method | After {early:,} | After {budget:,} | Worst | Best | Changes |"]
    lines.append("|---" + "|--:" * 5 + "|")
    for own in curves:
        place = max(int(np.searchsorted(own.simulations, early, side="right")) - 1, 0)
        npvs = own.median[place], own.median[-1], own.lowest[-1], own.highest[-1]
        changes = statistics.median_low(run.changes for run in runs[own.label])
        stuck = all(run.npvs[-1] == run.start for run in runs[own.label])
        name = own.label + ", which never improved on its start" * stuck
        lines.append(f"| {name} | {' | '.join(map(worth, npvs))} | {changes:,} |")
    return "\n".join(lines)


def parse_arguments() -> argparse.Namespace:
    methods = [*OWN_METHODS, *PEERS]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("case", type=Path, help="a case file or its folder")
    parser.add_argument("--budget", type=int, help="simulations a run (default: the case's)")
    parser.add_argument("--seeds", type=int, default=3, help="runs of each method (default: 3)")
    parser.add_argument("--methods", nargs="+", choices=methods, help="default: all that suit")
    parser.add_argument("--workers", type=int, help="default: all cores")
    parser.add_argument("--plot", type=Path, help="write the convergence plot to this file")
    arguments = parser.parse_args()
    if arguments.seeds < 1:
        parser.error("--seeds must be 1 or more")
    return arguments


def suits(case: Case, method: str) -> bool:
    if method in OWN_METHODS or not case.result_limits:
        return True
    return bool(PEERS[method].limited) and len(case.realizations) == 1


def main() -> None:
    arguments = parse_arguments()
    case = suited(as_case(arguments.case, "builtin", budget=arguments.budget))
    if case.settings.objective != "mean":
        raise InputError("The benchmark is set up for the mean NPV.")
    methods = arguments.methods or [m for m in (*OWN_METHODS, *PEERS) if suits(case, m)]
    for method in methods:
        if not suits(case, method):
            raise InputError(
                f"{method} cannot keep this case's limits on results. Of the peers only SLSQP and "
                "ropt keep such limits, and only on one realization."
            )
        fingerprint(case, method, {})  # a missing peer shows before the long runs, not after them
    runs = {m: results(case, m, arguments.seeds, arguments.workers) for m in methods}
    curves = [curve(method, own, len(case.realizations)) for method, own in runs.items()]
    print(table(curves, runs, case.settings.budget))
    if arguments.plot:
        with style.plotting():
            style.save(comparison_figure(curves, len(case.realizations) > 1), arguments.plot)


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        sys.exit(str(error))
    except PackageNotFoundError as error:
        sys.exit(f"{error}. Install it with pip, or leave it out of --methods.")
