"""Compare our compiled CEC functions with those of `opfunu` and `cec2013lsgo`."""

import contextlib
import sys
import tempfile
from collections.abc import Callable

import cec
import numpy as np

from reservoir_opt.problem import Floats

TOLERANCE = 1e-9


def packaged(name: str) -> Callable[[Floats], float]:
    suite, number = name.split("-f")
    if suite == "2013":
        from cec2013lsgo.cec2013 import Benchmark

        packaged.active = Benchmark()  # its function dies with it
        return packaged.active.get_function(int(number))
    from opfunu.cec_based import cec2010

    if int(number) in (7, 12, 17, 19):
        return _schwefel_2010(int(number))
    return getattr(cec2010, f"F{number}2010")().evaluate


def _schwefel_2010(number: int) -> Callable[[Floats], float]:
    """`opfunu` has these four wrong, so they follow the suite's definitions in plain numpy."""
    from opfunu.cec_based import cec2010

    if number == 19:
        shift = cec2010.F192010().f_shift
        return lambda x: np.sum(np.cumsum(x - shift) ** 2)
    data = cec2010.F72010(f_shift=f"f{number:02}_op")
    grouped, weight = {7: (50, 1e6), 12: (500, 1), 17: (1000, 1)}[number]

    def function(x: Floats) -> float:
        z = (x - data.f_shift)[data.P]
        sums = np.cumsum(z[:grouped].reshape(-1, 50), axis=1)
        return weight * np.sum(sums**2) + np.sum(z[grouped:] ** 2)

    return function


def largest_error(name: str) -> float:
    """Over the corners, random points, and single moves that reuse the kernel's kept terms."""
    benchmark, theirs = cec.load(name), packaged(name)
    lower, upper = benchmark.problem.lower, benchmark.problem.upper
    random = np.random.default_rng(0)
    points = [lower, upper, *random.uniform(lower, upper, (10, len(lower)))]
    for variable in random.integers(len(lower), size=20):
        points.append(points[-1].copy())
        points[-1][variable] *= -1
    return max(abs(benchmark.function(x) / theirs(np.resize(x, cec.SIZE)) - 1) for x in points)


def main() -> None:
    # `cec2013lsgo` writes files into the working directory.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        errors = {name: largest_error(name) for name in cec.NAMES}
    for name, error in errors.items():
        print(f"{name:9} {error:.1e}")
    if not all(error < TOLERANCE for error in errors.values()):
        sys.exit(f"Some functions differ by more than {TOLERANCE:g}.")


if __name__ == "__main__":
    main()
