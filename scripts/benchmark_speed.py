"""Time the built-in simulator beside OPM Flow, and whole optimizations, on Linux.

    python scripts/benchmark_speed.py CASE... [--plan FILE] [--budget N] [--scaling]

Prints Markdown tables. Run it while nothing else does.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from layered_decks import write_layered_deck
from pattern_fields import write_pattern_case

from reservoir_opt import Case, Forecast, load_case, read_plan, simulate
from reservoir_opt.evaluation.simulators import with_cells
from reservoir_opt.evaluation.valuation import Valuation
from reservoir_opt.evaluation.workers import Machines, Workers, available_cores
from reservoir_opt.studies.inputs import as_case
from reservoir_opt.studies.simulate import timed_forecast
from simulators.model import Floats
from simulators.waterflood import Waterflood

REPEATS = 9
LAYERED, FINER = (50, 50, 7), (108, 108, 15)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", type=Path, metavar="CASE")
    parser.add_argument("--open", action="store_true", help="add cases/paper without its barriers")
    parser.add_argument("--layered", action="store_true", help="add a 3-D deck of 17,500 cells")
    parser.add_argument("--plan", type=Path, help="default: seeded random targets")
    parser.add_argument("--budget", type=int, help="of each optimization; default: the case's")
    parser.add_argument("--methods", nargs="*", default=["paper", "auto"], help="to time")
    parser.add_argument("--scaling", action="store_true", help="add fields ten times as large")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        files = list(options.cases)
        if options.open:
            files.append(pattern_field(Path(scratch), "open", patterns=(5, 5), sealed=False))
        if options.layered:
            files.append(write_layered_deck(Path(scratch, "layered"), LAYERED))
        flow_seconds = one_simulation_table(files, options.plan)
        optimization_table(files, options.methods, options.budget, flow_seconds)
        if options.scaling:
            scaling_table(Path(scratch))


def one_simulation_table(files: Sequence[Path], plan_file: Path | None) -> list[float]:
    """Returns Flow's seconds on each case."""
    header(
        "Case",
        "Built-in",
        "Flow",
        "Ratio",
        "Oil",
        "NPV / revenue",
        "With gradient",
        "All cores / one",
    )
    flow_seconds = []
    for file in files:
        case = builtin_case(file)
        plan = read_plan(plan_file, case) if plan_file else random_plans(case, 1)[0]
        ours, seconds = on_one_core(case, plan)
        with one_core():
            flow = simulate(case, plan, simulator="flow")
        revenue = flow.oil * statistics.mean(case.economics.oil_price)
        row(
            case.name,
            f"{seconds * 1e3:.1f} ms",
            f"{flow.seconds:.1f} s",
            f"{flow.seconds / seconds:.0f}",
            f"{ours.oil / flow.oil - 1:+.2%}",
            f"{(ours.npv - flow.npv) / revenue:+.2%}",
            f"{gradient_cost(case, plan):.2f}",
            f"{parallel_gain(case, seconds):.2f}",
        )
        flow_seconds.append(flow.seconds)
    return flow_seconds


def optimization_table(
    files: Sequence[Path], methods: Sequence[str], budget: int | None, flow_seconds: Sequence[float]
) -> None:
    header("Case", "Method", "Simulations", "Whole process", "In Flow simulations", "Memory under")
    for file, flow in zip(files, flow_seconds, strict=True):
        for method in methods:
            result, seconds, megabytes = optimize(file, method, budget)
            row(
                load_case(file).name,
                method,
                f"{result['simulations']:,}",
                f"{seconds:.1f} s",
                f"{seconds / flow:.2f}",
                f"{megabytes:,.0f} MB",
            )


def scaling_table(scratch: Path) -> None:
    header("Field", "Cells", "Wells", "One simulation", "Against the first")
    fields = {
        "sealed": [pattern_field(scratch, "sealed", patterns=p) for p in ((5, 5), (25, 10))],
        "open": [
            pattern_field(scratch, "open", patterns=(5, 5), pattern_cells=n, sealed=False)
            for n in (25, 81)
        ],
        "layered": [write_layered_deck(scratch / str(s[0]), s) for s in (LAYERED, FINER)],
    }
    for name, files in fields.items():
        times = []
        for case in map(builtin_case, files):
            times.append(on_one_core(case, random_plans(case, 1)[0])[1])
            cells, ratio = case.model.summary().active_cells, f"{times[-1] / times[0]:.1f}"
            row(name, f"{cells:,}", f"{len(case.wells):,}", f"{times[-1] * 1e3:.0f} ms", ratio)


def builtin_case(file: Path) -> Case:
    return replace(with_cells(load_case(file)), simulator="builtin")


def pattern_field(scratch: Path, name: str, **options: Any) -> Path:
    return write_pattern_case(Path(tempfile.mkdtemp(dir=scratch)), name=name, **options)


def random_plans(case: Case, count: int, seed: int = 1) -> Floats:
    """A well on its deck's controls keeps its NaN."""
    shares = np.random.default_rng(seed).random((count, *case.lower.shape))
    return case.lower + (case.upper - case.lower) * shares


def on_one_core(case: Case, plan: Floats) -> tuple[Forecast, float]:
    """The median time of a simulation that reuses nothing."""
    with one_core():
        case = as_case(case, "builtin")
        forecasts = [timed_forecast(case, plan, Machines(), afresh=True) for _ in range(REPEATS)]
    return forecasts[0], statistics.median(forecast.seconds for forecast in forecasts)


def gradient_cost(case: Case, plan: Floats) -> float:
    """The time of a simulation with its gradient, over that of one without."""
    waterflood, weigh = Waterflood(case.model), Valuation(case).weighing()

    def seconds(job: Callable[[], object]) -> float:
        waterflood.prepare()
        started = time.perf_counter()
        job()
        return time.perf_counter() - started

    with one_core():
        return statistics.median(
            seconds(lambda: waterflood.gradient(plan, weigh))
            / seconds(lambda: waterflood.run(plan))
            for _ in range(REPEATS)
        )


def parallel_gain(case: Case, seconds: float) -> float:
    """Simulations per second on all cores over those on one, on plans never seen before."""
    count = 2 * available_cores() * max(1, round(0.5 / seconds))

    def batch_seconds(workers: int, seed: int) -> float:
        plans = random_plans(case, count, seed)
        with Workers(case, workers) as pool:
            started = time.perf_counter()
            for _ in pool.forecasts(plans):
                pass
            return time.perf_counter() - started

    gains = []
    for seed in range(2, 12, 2):
        with one_core():
            alone = batch_seconds(1, seed)
        gains.append(alone / batch_seconds(available_cores(), seed + 1))
    return statistics.median(gains)


def optimize(file: Path, method: str, budget: int | None) -> tuple[dict[str, Any], float, float]:
    """The command's result, wall time and peak megabytes, which Linux starts from our own."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "reservoir_opt", "optimize", str(file), "--json"]
        command += ["--method", method, "--simulator", "builtin", "--out", out]
        command += ["--budget", str(budget)] if budget else []
        started = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            output = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"optimize failed on {file}")
        return json.loads(output), time.perf_counter() - started, usage.ru_maxrss / 1024


@contextmanager
def one_core() -> Iterator[None]:
    """Threads and programs that start within inherit the core."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def header(*names: str) -> None:
    print()
    row(*names)
    print("|---" * len(names) + "|")


def row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
