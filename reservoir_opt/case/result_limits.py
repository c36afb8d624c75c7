"""The keys of `[limits]` and its sets that limit simulated results."""

from collections.abc import Iterator

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.prices import check_by_period
from reservoir_opt.case.schema import Restrictions, WellSetSpec
from reservoir_opt.result_limits import Quantity, ResultLimit

# Each key's quantity, whether it is a floor, and the kinds of well that it needs.
_KEYS: dict[str, tuple[Quantity, bool, tuple[str, ...]]] = {
    "min_pressure": ("pressure", True, ()),
    "max_pressure": ("pressure", False, ()),
    "water_production": ("water_production", False, ("producer",)),
    "oil_production": ("oil_production", False, ("producer",)),
    "voidage_replacement": ("voidage_replacement", False, ("injector", "producer")),
}
_PERCENT = 10  # no flood must inject so many times what it produces


def read_result_limits(
    files: CaseFiles, table: str, spec: Restrictions, wells: tuple[int, ...], case: Case
) -> Iterator[ResultLimit]:
    scope, members = (spec.name, wells) if isinstance(spec, WellSetSpec) else ("the field", None)
    periods = len(case.schedule.periods)
    for key, (quantity, is_floor, needs) in _KEYS.items():
        values = getattr(spec, key)
        if values is None:
            continue
        for kind in sorted(set(needs) - {case.wells[k].kind for k in wells}):
            raise files.error(f"{table}.{key}: {scope} has no {kind}. Remove the limit.")
        if quantity == "voidage_replacement":
            least, *values = values
            if least >= _PERCENT:
                raise files.error(
                    f"{table}.{key} asks for {least:g} times the volume produced. "
                    f"Give ratios, such as {least / 100:g} for {least:g}%."
                )
            if least:
                yield ResultLimit(quantity, True, (least,) * periods, scope, members)
        check_by_period(files, f"{table}.{key}", values, case.schedule)
        by_period = tuple(values) * (periods // len(values))
        yield ResultLimit(quantity, is_floor, by_period, scope, members)
    least, most = spec.min_pressure, spec.max_pressure
    if least and most and np.any(np.array(least) >= most):
        raise files.error(f"{table}.min_pressure is not below max_pressure. Swap or widen them.")
