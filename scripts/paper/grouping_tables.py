"""Tables 3 and 4: accuracy and evaluations of five grouping methods, beside the paper's."""

import argparse
from functools import partial
from statistics import mean

import cec
from common import METHODS, cached, group, print_table, published

from reservoir_opt.blackbox.functions import FunctionObjective
from reservoir_opt.grouping.accuracy import grouping_accuracy
from reservoir_opt.problem import Floats, Outcome

BASELINES = ("FII", "RDG", "DG2")


class EveryRequest:
    """An objective that counts repeated points too, as the baselines' published costs do."""

    def __init__(self, benchmark: cec.Benchmark) -> None:
        self._function = benchmark.function
        self.used = 0

    def __call__(self, points: Floats) -> list[Outcome]:
        self.used += len(points)
        return [Outcome(cost) for cost in self._function.each(points).tolist()]


def measure(name: str, method: str) -> dict[str, float]:
    benchmark = cec.load(name)
    if method in BASELINES:
        objective = EveryRequest(benchmark)
    else:
        objective = FunctionObjective(benchmark.function, benchmark.problem)
    groups = group(method, benchmark.problem, objective)
    accuracy = grouping_accuracy(groups, benchmark.true_groups)
    return {"accuracy": 100 * accuracy.overall, "evaluations": objective.used}


def figures(name: str, method: str, fresh: bool) -> tuple[float, float, float, float]:
    """Our accuracy and evaluations, then the paper's."""
    ours = cached(f"grouping/{name}-{method}", partial(measure, name, method), fresh)
    theirs = published("grouping")[name]
    return (
        ours["accuracy"],
        ours["evaluations"],
        float(theirs[f"{method} accuracy"]),
        float(theirs[f"{method} evaluations"]),
    )


def cell(accuracy: float, count: float, their_accuracy: float, their_count: float) -> str:
    accuracy += 1e-9  # 75.05 rounds up, as in the paper
    ours = f"{round(accuracy, 1):g} / {count:,.0f}"
    theirs = f"{round(their_accuracy, 1):g} / {their_count:,.0f}"
    return f"{ours} (=)" if ours == theirs else f"{ours} ({theirs})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--functions", nargs="+", choices=cec.NAMES, default=cec.NAMES, metavar="2010-f9"
    )
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--fresh", action="store_true", help="ignore cached results")
    options = parser.parse_args()
    for suite in sorted({name[:4] for name in options.functions}):
        table = {
            name[5:]: [figures(name, method, options.fresh) for method in options.methods]
            for name in options.functions
            if name.startswith(suite)
        }
        columns = zip(*table.values(), strict=True)
        table["Mean"] = [tuple(map(mean, zip(*column, strict=True))) for column in columns]
        print_table(
            f"CEC'{suite}: accuracy in % / evaluations (the paper's in brackets)",
            ["", *options.methods],
            [[label, *(cell(*entry) for entry in row)] for label, row in table.items()],
        )


if __name__ == "__main__":
    main()
