"""`[limits]`: on the sums of rate targets, on a target's move between periods, and on results."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.prices import check_by_period
from reservoir_opt.case.result_limits import read_result_limits
from reservoir_opt.case.schema import LimitsSpec, Restrictions
from reservoir_opt.limits import Cap
from reservoir_opt.readers.well_names import find_wells
from reservoir_opt.result_limits import ResultLimit
from reservoir_opt.wording import some
from simulators.model import Floats

_CAPPED = {"water_injection": "injector", "liquid_production": "producer"}


def with_limits(files: CaseFiles, spec: LimitsSpec, case: Case) -> Case:
    scopes: list[tuple[str, str, Restrictions, tuple[int, ...]]] = [
        ("limits", "the field", spec, tuple(range(len(case.wells))))
    ]
    for number, own in enumerate(spec.sets, 1):
        key = f"limits.sets[{number}]"
        if own.model_fields_set == {"name", "wells"}:
            raise files.error(f"{key} sets no limit. Add one, such as water_injection.")
        scopes.append(
            (key, own.name, own, find_wells(case.wells, own.wells, f"{files.path}, {key}"))
        )
    caps: list[Cap] = []
    on_results: list[ResultLimit] = []
    max_change = np.full(len(case.wells), np.inf)
    for key, name, limits, wells in scopes:
        caps += _caps(files, key, name, limits, wells, case)
        on_results += read_result_limits(files, key, limits, wells, case)
        for moved, limit in _max_changes(files, key, limits, wells, case):
            max_change[moved] = np.minimum(max_change[moved], limit)
    return replace(
        case,
        caps=tuple(caps),
        result_limits=tuple(on_results),
        max_change=max_change if np.isfinite(max_change).any() else None,
    )


def within_caps(case: Case, given: Floats) -> Floats:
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


def _caps(
    files: CaseFiles, key: str, name: str, limits: Restrictions, wells: tuple[int, ...], case: Case
) -> Iterator[Cap]:
    for quantity, kind in _CAPPED.items():
        rates = getattr(limits, quantity)
        if rates is None:
            continue
        check_by_period(files, f"{key}.{quantity}", rates, case.schedule)
        capped = [k for k in wells if case.wells[k].kind == kind]
        if not capped:
            raise files.error(f"{key}.{quantity}: {name} has no {kind}. Remove the cap.")
        if others := [case.wells[k].name for k in capped if case.wells[k].control != "rate"]:
            raise files.error(
                f"{key}.{quantity} cannot be enforced: a cap limits rate targets, and these wells "
                f"are not on rate control: {some(others)}. Put them on rate control, or cap a set "
                "of wells without them."
            )
        by_period = rates * (len(case.schedule.periods) // len(rates))
        floors = [math.fsum(lower) for lower in case.lower[capped].T]
        least, rate = max(zip(floors, by_period, strict=True), key=lambda pair: pair[0] - pair[1])
        if rate * (1 + 1e-12) < least:
            raise files.error(
                f"{key}.{quantity} cannot be met: it is {rate:g}, and the {kind}s' lower "
                f"bounds add up to {least:g} {case.units.rate}. Raise the cap or lower the bounds."
            )
        yield Cap(f"{quantity.replace('_', ' ')} of {name}", tuple(capped), by_period)


def _max_changes(
    files: CaseFiles, key: str, limits: Restrictions, wells: tuple[int, ...], case: Case
) -> Iterator[tuple[list[int], float]]:
    for control, limit in (("rate", limits.max_rate_change), ("bhp", limits.max_bhp_change)):
        if limit is not None:
            moved = [k for k in wells if case.wells[k].control == control]
            if not moved:
                raise files.error(
                    f"{key}.max_{control}_change cannot be enforced: none of its wells is on "
                    f"{control} control. Remove it."
                )
            yield moved, limit
