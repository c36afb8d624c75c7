"""The kinds of value that the keys of a TOML file take."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from reservoir_opt.errors import InputError


def listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


def ordered(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] > bounds[1]:
        raise ValueError(f"{bounds[0]:g} is above {bounds[1]:g}. Put the lower bound first.")
    return bounds


Number = Annotated[float, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0, le=1e30)]
NonNegative = Annotated[Number, Field(ge=0, le=1e30)]
Text = Annotated[str, BeforeValidator(_as_text), Field(min_length=1)]
Patterns = Annotated[tuple[Text, ...], BeforeValidator(listed), Field(min_length=1)]
ByPeriod = Annotated[tuple[Number, ...], BeforeValidator(listed), Field(min_length=1)]


def check_by_period(where: str, values: Sequence[float], periods: int) -> None:
    if len(values) not in (1, periods):
        raise InputError(
            f"{where} has {len(values)} numbers. "
            f"Give one, or one for each of the {periods} in schedule.periods."
        )
