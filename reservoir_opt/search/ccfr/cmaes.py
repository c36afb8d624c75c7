"""CMA-ES from the `cma` package, within bounds and on a generator of its own."""

import warnings

import numpy as np

from reservoir_opt.problem import Floats
from reservoir_opt.search.ccfr.sansde import Seed

FIRST_STEP = 0.3  # of the range
SMALLEST_STEP = 1e-16  # of the range: below this no variable can move
# Variables. A larger covariance matrix takes milliseconds a point, and millions of points to learn.
LARGEST_FULL_COVARIANCE = 300


class CMAES:
    """Ask for a generation, and tell its costs. `step` is the first step, as a share of the range.

    A generation has the package's 4 + 3 ln n members.
    """

    scored = True  # only ranks within a generation matter, so no cost goes stale

    def __init__(
        self, lower: Floats, upper: Floats, start: Floats, *, seed: Seed, step: float = FIRST_STEP
    ) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # it warns where it cannot plot
            import cma

        self._lower, self._upper = lower, upper
        random = np.random.default_rng(seed)
        options = {
            "maxstd": 1 / 3,  # as the package sets it for bounds of 0 and 1
            "randn": lambda *shape: random.standard_normal(shape),
            "seed": np.nan,  # leaves numpy's global generator alone
            "CMA_diagonal": len(lower) > LARGEST_FULL_COVARIANCE,
            "verbose": -9,
            "signals_filename": "",  # or it takes orders from a file in the working directory
        }
        # The package's own map into the bounds. It is quicker on a generation than point by point.
        self._bounds = cma.BoundTransform([0, 1])
        mean = self._bounds.inverse((start - lower) / (upper - lower))
        if len(mean) == 1:  # the package needs two variables, so add one that has no effect
            mean = np.append(mean, 0.5)
        self._strategy = cma.CMAEvolutionStrategy(mean, step, options)
        self._asked: list[Floats] = []
        self.members = start[None]  # the latest generation

    def forget_costs(self) -> None:
        """Nothing to forget."""

    def ask(self) -> Floats:
        """Points `[member, variable]` within the bounds. Once converged, the same ones again."""
        if not self._converged():
            self._asked = self._strategy.ask()
            free = np.array(self._asked)[:, : len(self._lower)]
            shares = self._bounds.repair(free.ravel()).reshape(free.shape)
            points = self._lower + shares * (self._upper - self._lower)
            self.members = np.clip(points, self._lower, self._upper)
        return self.members.copy()

    def tell(self, costs: Floats, violations: Floats | float = 0.0) -> None:
        """Of the points last asked for, infinite for failures. The violation ranks first."""
        if self._asked:
            pairs = np.column_stack(np.broadcast_arrays(violations, costs))
            ranks = np.unique(pairs, axis=0, return_inverse=True)[1].ravel()  # finite for failures
            self._strategy.tell(self._asked, ranks.astype(float).tolist())
            self._asked = []

    def _converged(self) -> bool:
        return bool(self._strategy.stds[: len(self._lower)].max() < SMALLEST_STEP)
