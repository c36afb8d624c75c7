"""Tables 7 to 9: CCFR with CMA-ES after each grouping method, beside the paper's figures."""

import argparse
from dataclasses import replace
from functools import partial

import cec
import numpy as np
from common import METHODS, cached, group, print_table, published
from scipy.stats import mannwhitneyu

from reservoir_opt.blackbox.functions import FunctionObjective
from reservoir_opt.problem import BudgetExhausted
from reservoir_opt.search.ccfr.coevolution import Tuning, ccfr

SMALL_BUDGET, LARGE_BUDGET = 50_000, 3_000_000
SIGNIFICANCE = 0.05
MARKS = "↓≈↑"  # TSPDG is worse, level, better: the other method's win, tie, loss
RIVALS = METHODS[:-1]
# Wins/ties/losses of FII, RDG, DG2 and SPDG in the paper's Tables 7 and 8.
PUBLISHED_SCORES = {
    ("2010", SMALL_BUDGET): ["3/6/11", "0/9/11", "0/1/19", "1/8/11"],
    ("2013", SMALL_BUDGET): ["2/7/6", "0/9/6", "0/3/12", "0/9/6"],
    ("2010", LARGE_BUDGET): ["2/6/12", "0/10/10", "0/1/19", "1/8/11"],
    ("2013", LARGE_BUDGET): ["1/7/7", "0/8/7", "0/1/14", "0/9/6"],
}

Values = dict[str, dict[str, list[float]]]  # function → method → best value of each run


def run(name: str, method: str, budget: int, generations: int, seed: int) -> dict[str, float]:
    benchmark = cec.load(name)
    problem = benchmark.problem
    start = np.random.default_rng(seed).uniform(problem.lower, problem.upper)
    problem = replace(problem, start=start)
    objective = FunctionObjective(benchmark.function, problem, budget)
    searched = False
    try:
        groups = group(method, problem, objective)
        searched = True
        ccfr(problem, objective, groups, Tuning("cmaes", 10, generations, seed))
    except BudgetExhausted:
        pass
    return {"value": objective.best_cost, "searched": searched}


def best_values(name: str, method: str, options: argparse.Namespace) -> list[float]:
    values = []
    for seed in range(1, options.runs + 1):
        arguments = (name, method, options.budget, options.generations, seed)
        key = "search/" + "-".join(map(str, arguments))
        result = cached(key, partial(run, *arguments), options.fresh)
        if not result["searched"]:  # grouping alone, which no seed changes
            return [result["value"]] * options.runs
        values.append(result["value"])
    return values


def mark(values: list[float], baseline: list[float]) -> str:
    """Two-sided Wilcoxon rank-sum test against TSPDG's values."""
    test = mannwhitneyu(values, baseline)
    if not test.pvalue < SIGNIFICANCE:
        return MARKS[1]
    return MARKS[2 if test.statistic > len(values) * len(baseline) / 2 else 0]


def spread(values: list[float]) -> str:
    deviation = f" ± {np.std(values, ddof=1):.1e}" if len(set(values)) > 1 else ""
    return f"{np.mean(values):.2e}{deviation}"


def print_values(values: Values, budget: int) -> None:
    rows = []
    for name, row in values.items():
        cells = [f"{spread(row[method])} {mark(row[method], row['TSPDG'])}" for method in RIVALS]
        rows.append([name, *cells, spread(row["TSPDG"])])
        if budget == SMALL_BUDGET:
            rows.append(["paper", *(published("small_budget")[name][method] for method in METHODS)])
    title = f"Table 7: best value in {budget:,} evaluations. TSPDG is ↑ better, ≈ level or ↓ worse"
    print_table(title, ["", *METHODS], rows)


def print_scores(values: Values) -> None:
    rows = []
    for suite in sorted({name[:4] for name in values}):
        ours = [row for name, row in values.items() if name.startswith(suite)]
        marks = [[mark(row[method], row["TSPDG"]) for row in ours] for method in RIVALS]
        scores = ["/".join(str(column.count(sign)) for sign in MARKS) for column in marks]
        rows.append([f"CEC'{suite}, {len(ours)} functions", *scores])
        for budget in (SMALL_BUDGET, LARGE_BUDGET):
            rows.append([f"paper, all functions, {budget:,}", *PUBLISHED_SCORES[suite, budget]])
    print_table("Table 8: wins/ties/losses against TSPDG", ["", *RIVALS], rows)


def print_peers(values: Values, budget: int) -> None:
    paper, columns = published("large_budget"), ("SPDG", "TSPDG", "MOS", "MA-SW-Chains")
    print_table(
        f"Table 9: our means in {budget:,} evaluations, and the paper's in {LARGE_BUDGET:,}",
        ["", "SPDG", "TSPDG", *(f"{column} (paper)" for column in columns)],
        [
            [
                name,
                *(f"{np.mean(row[method]):.2e}" for method in columns[:2]),
                *(paper[name][column] for column in columns),
            ]
            for name, row in values.items()
            if name in paper
        ],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    usual = ["2010-f9", "2010-f14", "2013-f4", "2013-f11"]
    parser.add_argument(
        "--functions", nargs="+", choices=[*cec.NAMES, "all"], default=usual, metavar="2010-f9"
    )
    parser.add_argument("--budget", type=int, default=SMALL_BUDGET)
    parser.add_argument("--runs", type=int, default=5, help="fewer than 4 can show no difference")
    parser.add_argument("--generations", type=int, help="of a visit: 5, or 100 from 3,000,000")
    parser.add_argument("--fresh", action="store_true", help="ignore cached results")
    options = parser.parse_args()
    if min(options.budget, options.runs) < 1:
        parser.error("--budget and --runs must be 1 or more")
    options.generations = options.generations or (100 if options.budget >= LARGE_BUDGET else 5)
    values = {
        name: {method: best_values(name, method, options) for method in METHODS}
        for name in (cec.NAMES if "all" in options.functions else options.functions)
    }
    print_values(values, options.budget)
    print_scores(values)
    print_peers(values, options.budget)


if __name__ == "__main__":
    main()
