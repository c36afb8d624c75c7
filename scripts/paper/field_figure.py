"""Fig. 9: convergence after each grouping on the paper's field, and what each grouping costs.

With --ccfr: the methods `paper` and `ccfr` beside the best uniform plan.
"""

import argparse
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from common import METHODS, ROOT, cached, print_table

from reservoir_opt.case.case import Case
from reservoir_opt.evaluation.evaluator import Evaluator
from reservoir_opt.grouping.accuracy import grouping_accuracy
from reservoir_opt.grouping.methods import find_groups
from reservoir_opt.problem import Floats, Outcome
from reservoir_opt.report import style
from reservoir_opt.report.comparison import Curve, comparison_figure, median_curve
from reservoir_opt.runs.run import History
from reservoir_opt.studies.inputs import as_case
from reservoir_opt.studies.optimize import optimize
from simulators.maps import label_compartments

CASE = ROOT / "cases" / "paper"
CURVES = {
    "RDG": {"method": "paper", "grouping": "rdg"},
    "SPDG": {"method": "paper", "grouping": "spdg"},
    "TSPDG": {"method": "paper", "grouping": "tspdg"},
    "auto": {"method": "auto"},
}
PIPELINES = {"paper": {"method": "paper"}, "ccfr": {"method": "ccfr"}}
IMAGES = ROOT / "docs" / "images"
PUBLISHED_COSTS = {"FII": "8,150", "DG2": "105,954"}


class CountingEvaluator(Evaluator):
    """Also counts repeated plans, as the baselines' published costs do."""

    requests = 0

    def __call__(self, points: Floats) -> list[Outcome]:
        self.requests += len(points)
        return super().__call__(points)


def true_groups(case: Case) -> list[np.ndarray]:
    cells = label_compartments(case.model.grid)
    labels = np.array([cells[well.j, well.i] for well in case.wells])
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


def grouping_cost(method: str, shuffled: bool) -> dict[str, float]:
    case = as_case(CASE, budget=1_000_000)
    count = len(case.wells)
    site_of_well = np.random.default_rng(1).permutation(count) if shuffled else np.arange(count)
    with CountingEvaluator(case) as evaluator:
        problem = replace(
            evaluator.problem,
            site_of=site_of_well[evaluator.problem.site_of],
            coordinates=evaluator.problem.coordinates[np.argsort(site_of_well)],
        )
        groups = find_groups(method.lower(), problem, evaluator).groups
    truth = [site_of_well[wells] for wells in true_groups(case)]
    return {
        "simulations": evaluator.simulations,
        "requests": evaluator.requests - 1,  # one only checks that the base point runs
        "groups": len(groups),
        "accuracy": 100 * grouping_accuracy(groups, truth).overall,
    }


def print_costs(fresh: bool) -> None:
    def cell(method: str, order: str) -> str:
        if method == "DG2":  # every pair, whatever the field
            count = len(as_case(CASE).wells)
            return f"{(count**2 + count + 2) // 2:,}, not run"
        measure = partial(grouping_cost, method, order == "shuffled")
        cost = cached(f"field/{method}-{order}", measure, fresh)
        repeats = f" ({cost['requests']:,})" if method in ("RDG", "FII") else ""
        return f"{cost['simulations']:,}{repeats}, {cost['groups']} groups, {cost['accuracy']:.4g}%"

    print_table(
        "Simulations (with repeats), groups and accuracy",
        ["", "Wells listed by region", "Wells shuffled", "Paper"],
        [[m, cell(m, "listed"), cell(m, "shuffled"), PUBLISHED_COSTS.get(m, "")] for m in METHODS],
    )


def npvs(label: str, budget: int, seed: int) -> list[float]:
    settings = (CURVES | PIPELINES)[label]
    return optimize(CASE, budget=budget, seed=seed, **settings).history.npv.tolist()


def uniform_curve(budget: int) -> Curve:
    baselines = optimize(CASE, method="ccfr", budget=30).baselines
    level = np.full(2, next(b.npv for b in baselines if b.name == "uniform"))
    return Curve("The best uniform plan", 1, np.array([1, budget]), level, level, level)


def curve(label: str, options: argparse.Namespace) -> Curve:
    histories = []
    for seed in range(1, options.seeds + 1):
        compute = partial(npvs, label, options.budget, seed)
        npv = np.array(cached(f"field/{label}-{options.budget}-{seed}", compute, options.fresh))
        spent = np.arange(1, len(npv) + 1)
        histories.append(History(spent, npv, allowed=spent > 0, phase=()))
    return median_curve(f"{label} + CCFR-SaNSDE" if label in METHODS else label, histories)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=3000)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--curves", nargs="+", choices=CURVES, default=list(CURVES))
    parser.add_argument("--ccfr", action="store_true", help="draw paper, ccfr and the uniform plan")
    parser.add_argument("--out", type=Path)
    parser.add_argument("--fresh", action="store_true", help="ignore cached results")
    options = parser.parse_args()
    if min(options.budget, options.seeds) < 1:
        parser.error("--budget and --seeds must be 1 or more")
    if options.ccfr:
        curves = [*(curve(label, options) for label in PIPELINES), uniform_curve(options.budget)]
    else:
        print_costs(options.fresh)
        curves = [curve(label, options) for label in options.curves]
    print_table(
        f"Best NPV in M$ after {options.budget:,} simulations, {options.seeds} seeds",
        ["", "Median", "Lowest", "Highest"],
        [
            [c.label, *(f"{npv[-1] / 1e6:,.1f}" for npv in (c.median, c.lowest, c.highest))]
            for c in curves
        ],
    )
    out = options.out or IMAGES / ("paper-ccfr.png" if options.ccfr else "paper-figure-9.png")
    out.parent.mkdir(parents=True, exist_ok=True)
    with style.plotting():
        style.save(comparison_figure(curves), out)
    print(f"Wrote {out}", file=sys.stderr)


if __name__ == "__main__":
    main()
