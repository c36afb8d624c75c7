"""How well a guide ranks seeded plans, beside Flow or beside its own uncoarsened cells.

python scripts/benchmark_guide.py CASE [--plans 12] [--cells 2000 500]
"""

import argparse
from dataclasses import replace

import numpy as np
from scipy.stats import spearmanr

from reservoir_opt import load_case, simulate
from reservoir_opt.case.case import Case
from simulators import catalog
from simulators.model import Floats, Model


def seeded_plans(case: Case, count: int) -> list[Floats]:
    """Each has its own level of injection and of production, about which the targets scatter."""
    random, plans = np.random.default_rng(1), []
    injects = np.array([well.kind == "injector" for well in case.model.wells], int)
    lower, upper = case.lower, case.upper
    for _ in range(count):
        level = random.uniform(0.15, 0.75, 2)[injects, None]
        plans.append(lower + (upper - lower) * (level * random.uniform(0.6, 1.3, lower.shape)))
    return plans


def on_builtin(case: Case, model: Model) -> Case:
    first = replace(case.realizations[0], model=model)
    return replace(case, simulator="builtin", realizations=(first,))


def npvs(case: Case, plans: list[Floats]) -> Floats:
    return np.array([simulate(case, plan, workers=1).npv for plan in plans])


def agreement(guessed: Floats, true: Floats) -> str:
    error = (guessed - true) / np.abs(true).max()
    return (
        f"rank correlation {spearmanr(guessed, true).statistic:.3f}, "
        f"bias {error.mean():+.1%} and scatter {error.std():.1%} of the best NPV"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case")
    parser.add_argument("--plans", type=int, default=12)
    parser.add_argument("--cells", type=int, nargs="+", help="compare these with the full guide")
    arguments = parser.parse_args()
    case = load_case(arguments.case)
    plans = seeded_plans(case, arguments.plans)
    full = npvs(on_builtin(case, catalog.guide_model(case.model, case.flow)), plans)
    if not arguments.cells:
        print(agreement(full, npvs(case, plans)))
    for cells in arguments.cells or ():
        guide = catalog.guide_model(case.model, case.flow, cells, targets=case.initial_plan)
        print(f"{guide.cells:,} cells: {agreement(npvs(on_builtin(case, guide), plans), full)}")


if __name__ == "__main__":
    main()
