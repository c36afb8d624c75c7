"""A race: descents from other starts, of which the worse drop out in turn, group by group."""

import copy
from collections.abc import Sequence

import numpy as np

from reservoir_opt.problem import Floats, Query, Watched
from reservoir_opt.search.auto.descent.descent import PATIENCE, SLIGHT, Descent, step_together
from reservoir_opt.search.auto.descent.probes import probe_count
from reservoir_opt.search.auto.space import Space
from reservoir_opt.search.auto.trial import Trial

_STEPS = 2  # in the first round. They double as the field halves
_HOPE = 2.0  # a descent is taken to have this many times its recent gain still ahead of it


def race_cost(space: Space, runners: int) -> int:
    """The evaluations of its two rounds. One that is cut short finds nothing."""
    probes = 0 if space.problem.gradients else probe_count(space) // space.problem.realizations
    return runners * (1 + 2 * _STEPS * (1 + probes))


def challenge(holder: Descent, starts: Floats, record: Watched, end: int) -> bool:
    """The holder takes the winner's place in each group where that leads. Whether it gained."""
    if (winner := _race(holder, starts[: max(end - record.used, 0)], record, end)) is None:
        return False
    leads = _scores(holder, holder.best) - _scores(holder, winner.best)
    holder.take(leads > 0, winner)
    return bool(np.maximum(leads, 0.0).sum() > SLIGHT * holder.sizes.sum())


def screen(holder: Descent, starts: Floats, record: Watched) -> None:
    """The holder takes any start's place where that leads as it is."""
    for trial in filter(None, map(Trial.of, starts, record(starts))):
        rival = Descent(holder.space, record, trial, holder.random)
        holder.take(_scores(holder, trial) < _scores(holder, holder.best), rival)


def _race(holder: Descent, starts: Floats, record: Watched, end: int) -> Descent | None:
    """The winner, at its optimum or once it cannot catch up with the `holder` in any group."""
    space, random = holder.space, holder.random
    if not len(starts):
        return None
    outcomes = record.ask(starts, [Query(space.problem.gradients)] * len(starts))
    trials = filter(None, map(Trial.of, starts, outcomes))
    field, steps = [Descent(space, record, trial, random) for trial in trials], _STEPS
    if not field:
        return None
    while len(field) > 1:
        for _ in range(steps):
            step_together(field, record, end)
        order = np.argsort(
            [_scores(holder, runner.best) for runner in field], axis=0, kind="stable"
        )
        field, steps = [_picked(field, places) for places in order[: len(field) // 2]], 2 * steps
    (winner,) = field

    def is_beaten() -> bool:
        behind = _scores(holder, winner.best) - _scores(holder, holder.best)
        return bool(np.all(behind > _HOPE * np.sum(winner.gains[-PATIENCE:], axis=0)))

    winner.run(end, until=is_beaten)
    return winner


def _scores(holder: Descent, trial: Trial) -> Floats:
    """By group, at the holder's prices. Each pays for its use of the limits that they share."""
    space, found = holder.space, holder.merits(trial)
    if space.group_count == 1 or not holder.proposals:
        return found
    if (limits := space.problem.limits) is not None:
        prices = holder.proposals[-1].cap_prices * (space.cap_owners < 0)
        found = found + space.by_group(prices @ limits.caps * trial.x)
    shared = np.flatnonzero(holder.multipliers * (space.owners < 0))
    if len(shared) and space.roles.respond and trial.readings is not None:
        loads = space.roles.respond(trial.readings, shared, 0 * trial.x).loads
        paid = space.sites_by_group(holder.multipliers[shared] @ loads)
        found = found + paid - paid.sum() * holder.sizes / holder.sizes.sum()  # the merit has it
    return found


def _picked(field: Sequence[Descent], places: np.ndarray) -> Descent:
    """From each group's own choice of runner."""
    picked = copy.copy(field[places[0]])
    for place in set(places.tolist()) - {places[0]}:
        picked.take(places == place, field[place])
    return picked
