"""Applying a scenario's changes to the base case and its plan."""

from dataclasses import replace
from typing import Any

import numpy as np

from reservoir_opt.errors import InputError
from reservoir_opt.readers.well_names import WellNames
from reservoir_opt.what_if.new_wells import converted, drilled
from reservoir_opt.what_if.scenarios import (
    PRICES,
    SHARES,
    TERMS,
    Amount,
    BhpLimit,
    Repricing,
    Scenario,
    Target,
)
from reservoir_opt.what_if.variant import Variant


def applied(scenario: Scenario, base: Variant, names: WellNames) -> Variant:
    """Shutting a well overrides its target."""
    variant = base
    for prices in scenario.prices:
        variant = _repriced(variant, prices)
    for limit in scenario.bhp_limit:
        variant = _with_bhp_limit(variant, limit, names.matching(limit.well, "bhp_limit"))
    for target in scenario.target:
        variant = _retargeted(variant, target, names.matching(target.well, "target"))
    for shut in scenario.shut:
        periods = variant.periods(shut, shut.to_period)
        variant = variant.with_targets(names.matching(shut.well, "shut"), periods, 0.0)
    done: set[int] = set()
    for convert in scenario.convert:
        for k in names.matching(convert.well, "convert"):
            if k in done:
                raise InputError(f"{base.case.wells[k].name} is converted twice. Name it once.")
            done.add(k)
            variant = converted(variant, base, convert, k)
    for drill in scenario.drill:
        variant = drilled(variant, base, drill)
    return variant


def _retargeted(variant: Variant, change: Target, wells: list[int]) -> Variant:
    periods = variant.periods(change, change.to_period)
    for k in wells:
        _require_our_control(variant, k, "target")
    controls = {variant.case.wells[k].control for k in wells}
    if len(controls) > 1:
        raise InputError(
            f'"{change.well}" finds wells on rate control and on BHP control. Name them apart.'
        )
    targets = change.value.replacing(variant.plan[wells, periods])
    return variant.with_targets(wells, periods, targets)


def _with_bhp_limit(variant: Variant, change: BhpLimit, chosen: list[int]) -> Variant:
    wells = list(variant.case.wells)
    for k in chosen:
        well = wells[k]
        _require_our_control(variant, k, "BHP limit")
        if well.control == "bhp":
            raise InputError(f"{well.name} is on BHP control and has no limit. Change its target.")
        if change.value.relative and well.bhp_limit is None:
            raise InputError(f"the case gives {well.name} no BHP limit to scale. Give a pressure.")
        limit = change.value.replacing(well.bhp_limit or 0.0)
        if limit <= 0:
            raise InputError(f"{well.name} would have the BHP limit {limit:g}. Give one above 0.")
        wells[k] = replace(well, bhp_limit=limit)
    return replace(variant, case=variant.case.with_wells(tuple(wells)))


def _require_our_control(variant: Variant, k: int, what: str) -> None:
    well = variant.case.wells[k]
    if well.control == "deck":
        raise InputError(
            f"{well.name} keeps the deck's own controls, so a scenario can shut it but cannot "
            f"change its {what}. Control it in the case file, under [wells.{well.kind}s]."
        )


def _repriced(variant: Variant, change: Repricing) -> Variant:
    case = variant.case
    old = case.economics
    first_day = case.schedule.period_edges[variant.periods(change).start]
    days = np.union1d(old.days, [first_day])
    in_force = np.searchsorted(old.days, days, side="right") - 1
    columns: dict[str, Any] = {
        key: _new_term(key, getattr(old, key), amount)
        for key, amount in change.amounts.items()
        if key in TERMS
    }
    for key in PRICES:
        prices, amount = getattr(old, key), change.amounts.get(key)
        if prices is None and amount is None:
            continue
        if prices is None and amount and amount.relative:
            raise InputError(f"the case has no {key} to scale. Give a price.")
        if prices is None and case.model.deck_path is None:
            raise InputError("the case has no gas phase. Leave out the gas price.")
        values = np.zeros(len(days)) if prices is None else np.array(prices, float)[in_force]
        if amount:
            values[days >= first_day] = amount.replacing(values[days >= first_day])
        columns[key] = tuple(values.tolist())
    rate = old.discount_rate if change.discount_rate is None else change.discount_rate
    economics = replace(old, days=tuple(days.tolist()), discount_rate=rate, **columns)
    return replace(variant, case=replace(case, economics=economics))


def _new_term(key: str, old: float, amount: Amount) -> float:
    if amount.relative and not old:
        raise InputError(f"the case has no {key} to scale. Give a number.")
    new = amount.replacing(old)
    if key in SHARES and not 0 <= new < 1:
        raise InputError(f"{key} would be {new:g}. Give a fraction from 0 to below 1, such as 0.3.")
    if new < 0:
        raise InputError(f"{key} would be {new:g}. Give a cost without a sign.")
    return new
