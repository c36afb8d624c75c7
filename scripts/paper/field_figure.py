"""Fig. 9: convergence after each grouping on the paper's field, and what each grouping costs."""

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
    return optimize(CASE, budget=budget, seed=seed, **CURVES[label]).history.npv.tolist()


def curve(label: str, options: argparse.Namespace) -> Curve:
    histories = []
    for seed in range(1, options.seeds + 1):
        compute = partial(npvs, label, options.budget, seed)
        npv = np.array(cached(f"field/{label}-{options.budget}-{seed}", compute, options.fresh))
        spent = np.arange(1, len(npv) + 1)
        histories.append(History(spent, npv, allowed=spent > 0, phase=()))
    return median_curve(label if label == "auto" else f"{label} + CCFR-SaNSDE", histories)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=3000)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--curves", nargs="+", choices=CURVES, default=list(CURVES))
    parser.add_argument("--out", type=Path, default=ROOT / "docs" / "images" / "paper-figure-9.png")
    parser.add_argument("--fresh", action="store_true", help="ignore cached results")
    options = parser.parse_args()
    if min(options.budget, options.seeds) < 1:
        parser.error("--budget and --seeds must be 1 or more")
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
    options.out.parent.mkdir(parents=True, exist_ok=True)
    with style.plotting():
        style.save(comparison_figure(curves), options.out)
    print(f"Wrote {options.out}", file=sys.stderr)


if __name__ == "__main__":
    main()
