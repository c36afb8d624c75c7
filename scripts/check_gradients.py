"""Compare the built-in simulator's gradients with its own central differences.

    python scripts/check_gradients.py CASE... [--plan FILE]

Prints a Markdown table. It takes two simulations for each target, so keep to small cases.
"""

import argparse
from pathlib import Path

import numpy as np
from benchmark_speed import builtin_case, header, random_plans, row

from reservoir_opt import Case, gradient, read_plan, simulate
from simulators.model import Floats

NUDGE = 0.005  # of a target's range


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="+", type=Path, metavar="CASE")
    parser.add_argument("--plan", type=Path, help="default: seeded random targets")
    options = parser.parse_args()
    header("Case", "Targets", "Cosine", "Difference")
    for case in map(builtin_case, options.cases):
        plan = read_plan(options.plan, case) if options.plan else random_plans(case, 1)[0]
        nudges = NUDGE * (case.upper - case.lower)
        inside = (case.lower < plan - nudges) & (plan + nudges < case.upper)
        slopes = (gradient(case, plan) * nudges)[inside]
        differences = np.array([change(case, plan, nudges, at) for at in np.argwhere(inside)])
        size = np.linalg.norm(differences)
        cosine = slopes @ differences / np.linalg.norm(slopes) / size
        miss = np.linalg.norm(slopes - differences) / size
        row(case.name, str(len(slopes)), f"{cosine:.4f}", f"{miss:.1%}")


def change(case: Case, plan: Floats, nudges: Floats, place: np.ndarray) -> float:
    step = np.zeros(plan.shape)
    step[*place] = nudges[*place]
    return (simulate(case, plan + step).npv - simulate(case, plan - step).npv) / 2


if __name__ == "__main__":
    main()
