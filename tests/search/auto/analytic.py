"""Costs in closed form, behind an objective that answers every kind of `Query`."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from reservoir_opt.problem import (
    BudgetExhausted,
    Grouping,
    Limits,
    Outcome,
    Problem,
    Query,
    Response,
    Silent,
)
from reservoir_opt.search.auto.method import auto_search
from reservoir_opt.search.auto.roles import Roles, Track


def sources(count, periods=1, upper=100.0, cap=None, **traits):
    """Sites in a row, each a source with a rate in each period. The cap is on each period's sum."""
    site_of, period_of = np.divmod(np.arange(count * periods), periods)
    limits = None
    if cap is not None:
        caps = sparse.csr_array(1.0 * (period_of == np.arange(periods)[:, None]))
        limits = Limits(caps, np.full(periods, cap), np.empty((0, 2), dtype=np.intp), np.empty(0))
    every, bounds = np.ones(count, dtype=bool), (0.0 * site_of, np.full(len(site_of), upper))
    positions = np.arange(count)[:, None] * 1.0
    problem = Problem(*bounds, bounds[1] / 2, site_of, count, positions, limits, **traits)
    shares = np.full(periods, 1 / periods)
    return problem, Roles(every, every, np.zeros((count, periods)), period_of, shares)


class Bowls:
    """On realization r the cost is Σ x (x − 2 centres[r]). Margins are `1 − loads @ x`."""

    def __init__(self, problem, centres, budget, loads=None):
        self.problem, self.centres, self.loads = problem, np.atleast_2d(centres), loads
        self.simulations, self.tried, self._answers = 0, [], {}
        self._size, self._budget = len(self.centres), budget

    @property
    def used(self):
        return -(-self.simulations // self._size)

    @property
    def remaining(self):
        return self._budget // self._size - self.used

    @property
    def best(self):
        return min(self.tried, key=lambda pair: pair[1].rank)[0]

    def __call__(self, points):
        return self.ask(points, [Query()] * len(points))

    def ask(self, points, queries):
        return [self._answer(x, query) for x, query in zip(points, queries, strict=True)]

    def _answer(self, x, query):
        assert self.problem.allows(x)
        some = query.realizations or range(self._size)
        charge = query.charge and query.charge.multipliers.tobytes()
        if (key := (x.tobytes(), query.gradient, charge, some)) not in self._answers:
            if self.simulations + len(some) > self._budget:
                raise BudgetExhausted
            self.simulations += len(some)
            self._answers[key] = self._outcome(x, query, self.centres[list(some)])
            if query.realizations is None:
                self.tried.append((x, self._answers[key]))
        return self._answers[key]

    def _outcome(self, x, query, centres):
        def valued(centre):
            parts = np.bincount(self.problem.site_of, x * (x - 2 * centre))
            return Outcome(math.fsum(parts), parts, achieved=x)

        outcome, slopes = valued(centres.mean(axis=0)), 2 * (x - centres.mean(axis=0))
        if (count := len(centres)) > 1:
            members = tuple(map(valued, centres))
            outcome = replace(outcome, members=members, weights=np.full(count, 1 / count))
        if self.loads is not None:
            margins = np.tile(1 - self.loads @ x, (count, 1))
            violation = float(np.maximum(-margins, 0).mean())
            outcome = replace(
                outcome, margins=margins, violation=violation, readings=outcome.parts[:, None]
            )
            if charge := query.charge:
                slopes = slopes + charge.multipliers.sum(axis=0) @ self.loads
        return replace(outcome, gradient=slopes) if query.gradient else outcome


def rough(loads, sites):
    def respond(readings, rows, shortfalls):
        none, unknown = sparse.csr_array((0, loads.shape[1])), sparse.csr_array((len(rows), sites))
        return Response(none, sparse.csr_array(-loads[rows]), unknown, np.empty(0), rows[:0])

    return respond


class Priced(Silent):
    notes = ()

    def note(self, text):
        self.notes += (text,)

    def priced(self, caps, margins):
        self.caps, self.margins = caps[-1], margins[-1]


def search(problem, roles, centres, budget, *, loads=None, groups=None, simplicity=0.0, error=1.0):
    """The response that the search is given is the true `loads` times `error`."""
    if loads is not None:
        sites, periods = np.arange(problem.site_count), np.zeros(len(loads), dtype=int)
        tracks = (Track(slice(0, len(loads)), sites, periods),)
        roles = replace(roles, tracks=tracks, respond=rough(error * loads, problem.site_count))
    problem = replace(problem, realizations=len(np.atleast_2d(centres)))
    bowls, trace = Bowls(problem, centres, budget, loads), Priced()
    grouping = groups and Grouping(tuple(map(tuple, groups)))
    options = {"find_groups": lambda _: grouping, "seed": 0, "simplicity": simplicity}
    with suppress(BudgetExhausted):
        auto_search(problem, roles, bowls, trace, **options)
    return bowls, trace
