"""The keys of a case file's `[limits]` and its sets."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from reservoir_opt.readers.toml_file import Section
from reservoir_opt.readers.toml_values import ByPeriod, NonNegative, Patterns, Text, listed, ordered


def _as_range(value: Any) -> Any:
    if len(listed(value)) != 2:
        raise ValueError("give the least and the greatest ratio, such as [0.9, 1.2].")
    return value


def _wide(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] == bounds[1]:
        raise ValueError("no simulation meets a ratio exactly. Give a range, such as [0.98, 1.02].")
    return ordered(bounds)


LimitByPeriod = Annotated[tuple[NonNegative, ...], BeforeValidator(listed), Field(min_length=1)]
Ratios = Annotated[
    tuple[NonNegative, NonNegative], BeforeValidator(_as_range), AfterValidator(_wide)
]


class Restrictions(Section):
    water_injection: ByPeriod | None = None
    liquid_production: ByPeriod | None = None
    max_rate_change: NonNegative | None = None
    max_bhp_change: NonNegative | None = None
    min_pressure: LimitByPeriod | None = None
    max_pressure: LimitByPeriod | None = None
    water_production: LimitByPeriod | None = None
    oil_production: LimitByPeriod | None = None
    voidage_replacement: Ratios | None = None


class WellSetSpec(Restrictions):
    name: Text
    wells: Patterns


class LimitsSpec(Restrictions):
    sets: tuple[WellSetSpec, ...] = ()
