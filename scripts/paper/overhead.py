"""The algorithms' own CPU time for each evaluation, at 1,000 variables."""

import time
from dataclasses import replace

import numpy as np
from common import print_table
from threadpoolctl import threadpool_limits

from reservoir_opt.blackbox.functions import FunctionObjective
from reservoir_opt.grouping.methods import find_groups
from reservoir_opt.problem import BudgetExhausted, Floats, Problem
from reservoir_opt.search.ccfr.coevolution import Tuning, ccfr

SIZE = 1000
BUDGET = 5000
GROUP_SIZES = (1, 50, 250, 1000)
ALGORITHMS = (
    "tspdg 1-D", "tspdg 2-D", "tspdg 3-D", "spdg", "rdg", "fii", "dg2", "CCFR sansde", "CCFR cmaes"
)  # fmt: skip


def milliseconds(algorithm: str, group_size: int) -> float:
    """All CPU time is charged to the algorithm, even the few microseconds of the function."""

    def function(x: Floats) -> float:
        return float(np.sum((x.reshape(-1, group_size).sum(axis=1) - 1) ** 2))

    name, _, option = algorithm.partition(" ")
    upper = np.full(SIZE, 100.0)
    problem = Problem(-upper, upper, upper / 2, np.arange(SIZE), SIZE)
    if name == "tspdg":  # groups lie side by side along the first axis
        positions = np.random.default_rng(1).random((SIZE, int(option[0])))
        positions[:, 0] += np.arange(SIZE) // group_size
        problem = replace(problem, coordinates=positions)
    objective = FunctionObjective(function, problem, BUDGET)
    started = time.process_time()
    try:
        if name == "CCFR":
            ccfr(
                problem,
                objective,
                np.arange(SIZE).reshape(-1, group_size),
                Tuning(option, 10, 5, 1),
            )
        else:
            find_groups(name, problem, objective)
    except BudgetExhausted:
        pass
    return 1000 * (time.process_time() - started) / objective.used


def main() -> None:
    rows = []
    with threadpool_limits(1):
        for algorithm in ALGORITHMS:
            milliseconds(algorithm, 50)  # imports
            rows.append([algorithm, *(f"{milliseconds(algorithm, n):.2f}" for n in GROUP_SIZES)])
    header = ["", *(f"groups of {size:,}" for size in GROUP_SIZES)]
    print_table("Milliseconds for each evaluation", header, rows)


if __name__ == "__main__":
    main()
