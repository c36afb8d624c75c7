"""Tiny cases, and a spy between the evaluator and the real simulators."""

import hashlib
import multiprocessing
import time
from dataclasses import replace
from functools import cache

import numpy as np
from pattern_fields import pattern_case

from reservoir_opt.case.case import Realization

TINY = {"patterns": (2, 1), "pattern_cells": 9, "periods": (365, 365), "budget": 40}


@cache
def _tiny():
    return pattern_case(**TINY)


def tiny_case(**settings):
    """Two sealed patterns: 26 wells and two periods."""
    return replace(_tiny(), settings=replace(_tiny().settings, **settings))


def ensemble(case, weights=(0.5, 0.3, 0.2)):
    def scaled(factor):
        grid = case.model.grid
        return replace(
            case.model, grid=replace(grid, permx=grid.permx * factor, permy=grid.permy * factor)
        )

    members = (Realization(f"R{k}", w, scaled(0.1**k)) for k, w in enumerate(weights))
    return replace(case, realizations=tuple(members))


def random_points(problem, count, seed=0):
    return np.random.default_rng(seed).uniform(
        problem.lower, problem.upper, (count, len(problem.lower))
    )


class Spy:
    """Sees every simulation. `before(plan, realization)` may wait, fail or interrupt."""

    def __init__(self, log):
        self.log = log
        self.before = lambda plan, realization: None
        self.after = lambda production: production
        log.touch()

    @property
    def calls(self):
        """One line for each simulation begun, by any process."""
        return self.log.read_text().split()

    def watch(self, simulator, realization):
        run, gradient = simulator.run, getattr(simulator, "gradient", None)

        def begin(plan, kind):
            with self.log.open("a") as log:
                log.write(f"{realization}:{kind}:{hashlib.sha1(plan.tobytes()).hexdigest()}\n")
            self.before(plan, realization)

        def spied_run(plan):
            begin(plan, "value")
            return self.after(run(plan))

        def spied_gradient(plan, weigh):
            begin(plan, "gradient")
            production, slopes = gradient(plan, weigh)
            return self.after(production), slopes

        simulator.run, simulator.gradient = spied_run, spied_gradient
        return simulator


def forked(work):
    """Run `work` in a child that starts at once, with the compiled simulator in memory."""
    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    return child


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.002)


def same_history(a, b):
    return np.array_equal(a.history.npv, b.history.npv, equal_nan=True) and (
        a.history.phase == b.history.phase
    )
