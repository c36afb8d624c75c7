"""`[limits]`: on the sums of rate targets, on a target's move between periods, and on results."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from reservoir_opt.errors import InputError
from reservoir_opt.limits.keys import LimitsSpec, Restrictions, WellSetSpec
from reservoir_opt.limits.results import Quantity, ResultLimit
from reservoir_opt.limits.targets import Cap
from reservoir_opt.readers.toml_values import check_by_period
from reservoir_opt.readers.well_names import find_wells
from reservoir_opt.wording import some
from simulators.model import Floats, Model

# Each key's quantity, whether it is a floor, and the kinds of well that it needs.
_KEYS: dict[str, tuple[Quantity, bool, tuple[str, ...]]] = {
    "min_pressure": ("pressure", True, ()),
    "max_pressure": ("pressure", False, ()),
    "water_production": ("water_production", False, ("producer",)),
    "oil_production": ("oil_production", False, ("producer",)),
    "voidage_replacement": ("voidage_replacement", False, ("injector", "producer")),
}
_PERCENT = 10  # no flood must inject so many times what it produces
_CAPPED = {"water_injection": "injector", "liquid_production": "producer"}


def read_limits(path: Path, spec: LimitsSpec, model: Model, lower: Floats) -> dict[str, Any]:
    """As fields of a `Case`. `path` is its file, and `lower` has the targets' lower bounds."""
    scopes: list[tuple[str, str, Restrictions, tuple[int, ...]]] = [
        (f"{path}: limits", "the field", spec, tuple(range(len(model.wells))))
    ]
    for number, own in enumerate(spec.sets, 1):
        key = f"limits.sets[{number}]"
        if own.model_fields_set == {"name", "wells"}:
            raise InputError(f"{path}: {key} sets no limit. Add one, such as water_injection.")
        wells = find_wells(model.wells, own.wells, f"{path}, {key}")
        scopes.append((f"{path}: {key}", own.name, own, wells))
    caps: list[Cap] = []
    on_results: list[ResultLimit] = []
    max_change = np.full(len(model.wells), np.inf)
    for table, name, limits, wells in scopes:
        caps += _caps(table, name, limits, wells, model, lower)
        on_results += _on_results(table, limits, wells, model)
        for moved, limit in _max_changes(table, limits, wells, model):
            max_change[moved] = np.minimum(max_change[moved], limit)
    limited = max_change if np.isfinite(max_change).any() else None
    return {"caps": tuple(caps), "result_limits": tuple(on_results), "max_change": limited}


def _caps(
    table: str, name: str, limits: Restrictions, wells: tuple[int, ...], model: Model, lower: Floats
) -> Iterator[Cap]:
    for quantity, kind in _CAPPED.items():
        rates = getattr(limits, quantity)
        if rates is None:
            continue
        check_by_period(f"{table}.{quantity}", rates, len(model.schedule.periods))
        capped = [k for k in wells if model.wells[k].kind == kind]
        capped += [  # the deck converts these, so the cap is refused below
            k
            for k in wells
            if model.wells[k].control == "deck" and kind in model.kinds(k) - {model.wells[k].kind}
        ]
        if not capped:
            raise InputError(f"{table}.{quantity}: {name} has no {kind}. Remove the cap.")
        if others := [model.wells[k].name for k in capped if model.wells[k].control != "rate"]:
            raise InputError(
                f"{table}.{quantity} cannot be enforced: a cap limits rate targets, and these "
                f"wells are not on rate control: {some(others)}. Put them on rate control, or cap "
                "a set of wells without them."
            )
        by_period = rates * (len(model.schedule.periods) // len(rates))
        floors = [math.fsum(bounds) for bounds in lower[capped].T]
        least, rate = max(zip(floors, by_period, strict=True), key=lambda pair: pair[0] - pair[1])
        if rate * (1 + 1e-12) < least:
            raise InputError(
                f"{table}.{quantity} cannot be met: it is {rate:g}, and the {kind}s' lower "
                f"bounds add up to {least:g} {model.units.rate}. Raise the cap or lower the bounds."
            )
        rest = tuple(sorted(set(wells) - set(capped)))
        yield Cap(f"{quantity.replace('_', ' ')} of {name}", tuple(capped), by_period, rest)


def _max_changes(
    table: str, limits: Restrictions, wells: tuple[int, ...], model: Model
) -> Iterator[tuple[list[int], float]]:
    for control, limit in (("rate", limits.max_rate_change), ("bhp", limits.max_bhp_change)):
        if limit is not None:
            moved = [k for k in wells if model.wells[k].control == control]
            if not moved:
                raise InputError(
                    f"{table}.max_{control}_change cannot be enforced: none of its wells is on "
                    f"{control} control. Remove it."
                )
            yield moved, limit


def _on_results(
    table: str, spec: Restrictions, wells: tuple[int, ...], model: Model
) -> Iterator[ResultLimit]:
    scope, members = (spec.name, wells) if isinstance(spec, WellSetSpec) else ("the field", None)
    periods = len(model.schedule.periods)
    for key, (quantity, is_floor, needs) in _KEYS.items():
        values = getattr(spec, key)
        if values is None:
            continue
        for kind in sorted(set(needs) - {kind for k in wells for kind in model.kinds(k)}):
            raise InputError(f"{table}.{key}: {scope} has no {kind}. Remove the limit.")
        if quantity == "voidage_replacement":
            least, *values = values
            if least >= _PERCENT:
                raise InputError(
                    f"{table}.{key} asks for {least:g} times the volume produced. "
                    f"Give ratios, such as {least / 100:g} for {least:g}%."
                )
            if least:
                yield ResultLimit(quantity, True, (least,) * periods, scope, members)
        check_by_period(f"{table}.{key}", values, periods)
        by_period = tuple(values) * (periods // len(values))
        yield ResultLimit(quantity, is_floor, by_period, scope, members)
    least, most = spec.min_pressure, spec.max_pressure
    if least and most and np.any(np.array(least) >= most):
        raise InputError(f"{table}.min_pressure is not below max_pressure. Swap or widen them.")
