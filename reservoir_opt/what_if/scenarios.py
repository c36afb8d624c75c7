"""What-if scenarios as users write them, in a file or as mappings. docs/what-if.md has the keys."""

import numbers
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from reservoir_opt.case.schema import AnyCase, Count
from reservoir_opt.errors import InputError
from reservoir_opt.readers.size_limits import MAX_WELLS
from reservoir_opt.readers.toml_file import Section, read_toml
from reservoir_opt.readers.toml_values import NonNegative, Number, Positive, Text
from simulators.model import Floats, WellKind

FORMAT = 1
MAX_SCENARIOS = MAX_WELLS  # enough to shut each well in turn
PRICES = ("oil_price", "water_production_cost", "water_injection_cost", "gas_price")
SHARES = ("royalty", "tax")
TERMS = ("well_cost_per_year", "field_cost_per_year", "switch_cost", *SHARES)  # for all periods

Value = TypeVar("Value", float, Floats)
_AS_FRACTION = "give the discount_rate as a fraction per year, such as 0.1."
_PERCENTAGE = re.compile(r"\s*([+-])\s*(\d+\.?\d*|\.\d+)\s*%\s*")


@dataclass(frozen=True)
class Amount:
    """A new value, or a change by `number` percent of the old one."""

    number: float
    relative: bool = False

    def replacing(self, old: Value) -> Value | float:
        return old * (1 + self.number / 100) if self.relative else self.number

    def __str__(self) -> str:
        return f"{self.number:+.10g}%" if self.relative else f"= {self.number:.10g}"


def _is_finite(number: Any) -> bool:
    size = abs(number if isinstance(number, int) else float(number))
    return size < 1e300  # TOML's integers have no bound


def _amount(value: Any) -> Amount:
    if not isinstance(value, bool) and isinstance(value, numbers.Real) and _is_finite(value):
        return Amount(float(value))
    match = _PERCENTAGE.fullmatch(value.replace("−", "-")) if isinstance(value, str) else None
    if not match or len(match[2]) > 30:
        raise ValueError(
            f"{str(value)[:40]!r} is neither a number nor a change. "
            'Give a number such as 12.5, or a percentage with its sign such as "-20%".'
        )
    percent = float(match[1] + match[2])
    if percent < -100:
        raise ValueError(f"nothing can fall by {-percent:g}%. Give -100% at most.")
    return Amount(percent, relative=True)


def _not_text(rate: Any) -> Any:
    if isinstance(rate, str):  # "12%" may be a new rate, or a change of the old one
        raise ValueError(_AS_FRACTION)
    return rate


def _entries(value: Any) -> Any:
    """One change or a list of them. A well's bare name stands for a table with only that."""
    listed = value if isinstance(value, list | tuple) else [value]
    return [{"well": entry} if isinstance(entry, str | int) else entry for entry in listed]


NewValue = Annotated[Amount, PlainValidator(_amount)]
OneOrMore = BeforeValidator(_entries)


class Timed(Section):
    from_period: Count = 1

    @property
    def when(self) -> str:
        return f" from period {self.from_period}" if self.from_period > 1 else ""


class _Spell(Timed):
    """A change to a well that may end before the schedule does."""

    well: Text
    to_period: Count | None = None

    @model_validator(mode="after")
    def _runs_forwards(self) -> Self:
        if self.to_period is not None and self.to_period < self.from_period:
            raise ValueError("to_period comes before from_period. Swap them.")
        return self

    @property
    def when(self) -> str:
        if self.to_period is None:
            return super().when
        if self.to_period == self.from_period:
            return f" in period {self.to_period}"
        return f" in periods {self.from_period} to {self.to_period}"


class Shut(_Spell):
    def __str__(self) -> str:
        return f"shut {self.well}{self.when}"


class Target(_Spell):
    value: NewValue

    @model_validator(mode="after")
    def _not_negative(self) -> Self:
        if not self.value.relative and self.value.number < 0:
            raise ValueError('a target has no sign. For a change, write one such as "-20%".')
        return self

    def __str__(self) -> str:
        return f"target of {self.well} {self.value}{self.when}"


class BhpLimit(Section):
    well: Text
    value: NewValue

    def __str__(self) -> str:
        return f"BHP limit of {self.well} {self.value}"


class NewWell(Timed):
    """How a drilled or converted well runs. What is left out is as in the field's other wells."""

    control: Annotated[Literal["rate", "bhp"], AnyCase] | None = None
    target: Positive | None = None
    bhp_limit: Positive | None = None
    cost: NonNegative = 0.0

    @property
    def how(self) -> str:
        return ("" if self.target is None else f", target {self.target:.10g}") + self.when


class Convert(NewWell):
    well: Text

    def __str__(self) -> str:
        return f"convert {self.well}{self.how}"


class Drill(NewWell):
    name: Text | None = None
    type: Annotated[WellKind, AnyCase] = "producer"
    x: Number | None = None
    y: Number | None = None
    i: Count | None = None
    j: Count | None = None
    layers: tuple[Count, Count] | None = None  # the first and the last

    @model_validator(mode="after")
    def _has_one_position(self) -> Self:
        given = "".join(key for key in "xyij" if getattr(self, key) is not None)
        if given not in ("xy", "ij"):
            raise ValueError("give the new well either x and y, or i and j.")
        if self.layers and self.layers[0] > self.layers[1]:
            raise ValueError("give layers as the first and the last, such as [1, 3].")
        return self

    def __str__(self) -> str:
        place = f"cell ({self.i}, {self.j})" if self.i else f"({self.x:.10g}, {self.y:.10g})"
        if self.layers:
            place += f", layers {self.layers[0]} to {self.layers[1]}"
        return f"drill {self.name or self.type} at {place}{self.how}"


class Repricing(Timed):
    oil_price: NewValue | None = None
    water_production_cost: NewValue | None = None
    water_injection_cost: NewValue | None = None
    gas_price: NewValue | None = None
    well_cost_per_year: NewValue | None = None
    field_cost_per_year: NewValue | None = None
    switch_cost: NewValue | None = None
    royalty: NewValue | None = None
    tax: NewValue | None = None
    discount_rate: Annotated[Number, Field(gt=-1), BeforeValidator(_not_text)] | None = None

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.discount_rate is None and not self.amounts:
            raise ValueError(f"give at least one of {', '.join(PRICES + TERMS)} and discount_rate.")
        if (self.discount_rate or 0) >= 1:
            raise ValueError(_AS_FRACTION)
        for key in (*TERMS, "discount_rate"):
            if getattr(self, key) is not None and self.from_period > 1:
                raise ValueError(f"one {key} holds for all periods. Give it with no period.")
        return self

    @property
    def amounts(self) -> dict[str, Amount]:
        given = {key: getattr(self, key) for key in PRICES + TERMS}
        return {key: amount for key, amount in given.items() if amount is not None}

    def __str__(self) -> str:
        rate = [] if self.discount_rate is None else [f"discount_rate = {self.discount_rate:.10g}"]
        amounts = [f"{key} {amount}" for key, amount in self.amounts.items()]
        return ", ".join(amounts + rate) + self.when


class Scenario(Section):
    """Changes that happen together."""

    name: Text | None = None
    shut: Annotated[tuple[Shut, ...], OneOrMore] = ()
    target: Annotated[tuple[Target, ...], OneOrMore] = ()
    bhp_limit: Annotated[tuple[BhpLimit, ...], OneOrMore] = ()
    convert: Annotated[tuple[Convert, ...], OneOrMore] = ()
    drill: Annotated[tuple[Drill, ...], OneOrMore] = ()
    prices: Annotated[tuple[Repricing, ...], OneOrMore] = ()

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not self._changes:
            raise ValueError(
                "it changes nothing. Add shut, target, bhp_limit, convert, drill or prices."
            )
        if any(character < " " for character in self.label):
            raise ValueError("a name has a line break or a tab. Remove it.")
        return self

    @property
    def _changes(self) -> tuple[Section, ...]:
        return (*self.shut, *self.target, *self.bhp_limit, *self.convert, *self.drill, *self.prices)

    @property
    def label(self) -> str:
        """The name, or else what it changes."""
        return self.name or "; ".join(map(str, self._changes))


class _ScenarioFile(Section):
    format: Count = FORMAT
    scenario: tuple[Scenario, ...] = ()


def read_scenarios(path: Path, warn: Callable[[str], None]) -> tuple[Scenario, ...]:
    scenarios = read_toml(path, _ScenarioFile, FORMAT, warn).scenario
    if not scenarios:
        raise InputError(f"{path} has no scenario. Start each with a line [[scenario]].")
    return scenarios
