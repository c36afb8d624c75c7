"""The plan that a search starts from: the user's, carrying on, or one midway between bounds."""

from dataclasses import replace

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.case.plans import plan_from
from reservoir_opt.errors import InputError
from reservoir_opt.limits.targets import exceeds
from reservoir_opt.readers.source import Source
from simulators.maps import MapModel
from simulators.model import Floats

_RECENT = 3  # recorded pressures, whose median is a well's latest


def read_initial_plan(source: Source, case: Case) -> Floats:
    plan = plan_from(source, case)
    if (outside := (plan < case.lower) | (plan > case.upper)).any():
        raise InputError(
            f"{source}: the initial plan is outside the bounds of {case.limits.named(outside)}. "
            "Change their targets or their bounds; bounds of 0 to 0 keep a well shut."
        )
    return plan


def carrying_on(case: Case) -> Floats | None:
    """The history's latest targets, as far as bounds and limits allow. None without a history."""
    has_table = case.observations and case.model.deck_path is None
    return default_plan(case, case.lower * np.nan) if has_table else None


def _latest(case: Case) -> Floats:
    """`[well, period]`: the history's last rate or BHP. NaN where it does not tell."""
    latest, model = np.full(case.lower.shape, np.nan), case.model
    if not (case.observations and isinstance(model, MapModel) and model.past):
        return latest
    for k, well in enumerate(case.wells[: len(model.past.produced)]):
        rates = (model.past.injected if well.kind == "injector" else model.past.produced)[k]
        bhps = case.observations.bhp[k]
        recorded = bhps[(bhps > 0) & (rates[: len(bhps)] > 0)][-_RECENT:]
        if well.control == "rate" or not rates[-1]:
            latest[k] = rates[-1]
        elif len(recorded):
            latest[k] = np.median(recorded)
        elif model.replay:
            latest[k] = model.replay.production.bhp[k, -1]
    # A producer that is shut, and may not be, draws down as little as it may.
    backs_off = [[(w.kind, w.control) == ("producer", "bhp")] for w in case.wells]
    return np.where((latest == 0) & backs_off & (case.lower > 0), case.upper, latest)


def default_plan(case: Case, given: Floats) -> Floats:
    """`given` has NaN where the user gives no initial target."""
    limits = case.limits
    lowest = limits.lowest()
    floor = np.where(case.upper > 0, np.maximum(lowest, limits.least), lowest)
    latest = _latest(case)
    floor = np.where(latest == 0, lowest, floor)
    plan = np.where(np.isnan(latest), (case.lower + case.upper) / 2, latest)
    plan = np.clip(plan, floor, case.upper)
    reach = limits.reach(case.upper)
    pairs = range(reach.shape[1])
    for here, beside in [*((k + 1, k) for k in pairs), *((k, k + 1) for k in reversed(pairs))]:
        ceiling = plan[:, beside] + reach[:, min(here, beside)]
        plan[:, here] = np.where(ceiling < plan[:, here], ceiling, plan[:, here])
    plan = np.maximum(plan, floor)
    # Where a cap has no room for every well's least rate, the last wells start shut.
    for cap in case.caps:
        used = cap.used(np.where(np.isnan(given), floor, given))
        for k in reversed(cap.wells):
            if not exceeds(used, np.array(cap.rates)).any():
                break
            if np.isnan(given[k]).all() and (floor[k] > lowest[k]).any():
                used -= floor[k] - lowest[k]
                plan[k] = floor[k] = lowest[k]
    return _within_caps(replace(case, lower=floor, initial_plan=plan), given)


def _within_caps(case: Case, given: Floats) -> Floats:
    """Fill the gaps in `given` from the initial plan, lowered alike in all periods to fit."""
    plan = np.where(np.isnan(given), case.initial_plan, given)
    least = np.where(np.isnan(given), case.lower, given)
    share = np.ones(len(case.wells))
    for cap in case.caps:
        wells = list(cap.wells)
        floor, total = cap.used(least), cap.used(plan)
        over = (total > cap.rates) & (total > floor)
        if over.any():
            fits = ((cap.rates - floor)[over] / (total - floor)[over]).min()
            share[wells] = np.minimum(share[wells], max(fits, 0.0))
    return np.where(share[:, None] < 1, least + share[:, None] * (plan - least), plan)
