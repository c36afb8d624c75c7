"""The keys of a case file. docs/case-file.md describes each."""

import datetime
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    WrapValidator,
    field_validator,
    model_validator,
)

from reservoir_opt.limits.keys import LimitsSpec
from reservoir_opt.readers.production.keys import HistoryKeys
from reservoir_opt.readers.size_limits import MAX_PERIODS, MAX_REALIZATIONS, check_size
from reservoir_opt.readers.toml_file import Section
from reservoir_opt.readers.toml_values import (
    ByPeriod,
    NonNegative,
    Number,
    Patterns,
    Positive,
    Text,
    listed,
    ordered,
)
from simulators.catalog import SimulatorName
from simulators.model import DAYS_PER_YEAR

FORMAT = 1


def _folded(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _as_date(value: Any) -> Any:
    # pydantic would take a number for seconds since 1970
    if isinstance(value, int | float) or (isinstance(value, str) and value[4:5] != "-"):
        raise ValueError("write a date such as 2030-01-31.")
    return value


def _as_int(value: Any) -> Any:
    return int(value) if isinstance(value, np.integer) else value


def _as_layers(value: Any) -> Any:
    pair = isinstance(value, list | tuple) and [type(number) for number in value] == [int, int]
    if not (_folded(value) == "all" or (pair and 1 <= value[0] <= value[1])):
        raise ValueError('write the first and the last from 1, as in [2, 5], or "all".')
    return _folded(value)


def _not_percent(value: Any) -> Any:
    if isinstance(value, str) or (type(value) in (int, float) and value > 1):
        raise ValueError("give a share as a fraction, such as 0.125 for 12.5%.")
    return value


Fraction = Annotated[Number, Field(ge=0, le=1)]
Count = Annotated[int, Field(strict=True, ge=1, le=10**15), BeforeValidator(_as_int)]
Levy = Annotated[Number, Field(ge=0, lt=1), BeforeValidator(_not_percent)]
Bounds = Annotated[tuple[NonNegative, NonNegative], AfterValidator(ordered)]
AnyCase = BeforeValidator(_folded)


class FileSpec(Section):
    """A file's name, or a table with the name and how to read it."""

    file: str
    sheet: Text | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value


class MapSpec(FileSpec):
    """A grid property: one number, or a file."""

    file: str = ""
    value: Number | None = None
    keyword: str | None = None
    dataset: str | None = None
    layer: Annotated[Count, Field(le=1_000_000)] | None = None
    layers: Annotated[tuple[Count, Count] | Literal["all"], BeforeValidator(_as_layers)] | None = (
        None
    )
    unit: str | None = None
    xy_unit: str | None = None
    null: Number | None = None
    first_row: Annotated[Literal["south", "north"], AnyCase] = "south"
    transpose: bool = False

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, value: Any) -> Any:
        if isinstance(value, list | bool):
            raise ValueError("give one number or the name of a file.")
        return {"value": value} if isinstance(value, int | float) else value

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if bool(self.file) == (self.value is not None):
            raise ValueError("give either a number or a file.")
        if self.layer and self.layers:
            raise ValueError("give either layer or layers.")
        return self


class Maps(Section):
    """The properties that a realization may replace."""

    permeability: MapSpec | None = None
    permeability_y: MapSpec | None = None
    porosity: MapSpec | None = None
    thickness: MapSpec | None = None
    net_to_gross: MapSpec | None = None
    active: MapSpec | None = None


class FaultSpec(Section):
    name: Text | None = None
    points: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=2)]
    multiplier: NonNegative


class GridSpec(Maps):
    cell_size: Annotated[tuple[Positive, ...], Field(min_length=2, max_length=3)] | None = None
    cells: tuple[Count, Count] | None = None
    origin: tuple[Number, Number] = (0.0, 0.0)
    rotation: Annotated[Number, Field(ge=-360, le=360)] | None = None
    rock_compressibility: NonNegative
    faults: tuple[FaultSpec, ...] = ()
    faults_file: FileSpec | None = None

    @field_validator("faults", mode="before")
    @classmethod
    def _is_no_file(cls, value: Any) -> Any:
        if isinstance(value, str):
            raise ValueError("name a table of faults as faults_file.")
        return value


class FluidSpec(Section):
    viscosity: Positive
    compressibility: NonNegative
    volume_factor: Positive = 1.0


class RelPermSpec(Section):
    file: FileSpec | None = None
    table: Count | None = None
    swc: Fraction | None = None
    sor: Fraction | None = None
    krw: Annotated[Fraction, Field(gt=0)] | None = None
    kro: Annotated[Fraction, Field(gt=0)] | None = None
    nw: Annotated[Positive, Field(le=20)] | None = None
    no: Annotated[Positive, Field(le=20)] | None = None


class InitialSpec(Section):
    pressure: Positive
    water_saturation: MapSpec | None = None


def _pairs(value: Any, as_pairs: Callable[[Any], Any]) -> Any:
    """One pair, or one for each period."""
    if isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple):
        return as_pairs(value)
    return (TypeAdapter(Bounds).validate_python(value),)


class WellTypeSpec(Section):
    names: Patterns | None = None
    control: Annotated[Literal["rate", "bhp"], AnyCase] = "rate"
    bounds: Annotated[tuple[Bounds, ...], WrapValidator(_pairs)] | None = None  # by period
    bhp_limit: Positive | None = None
    initial: NonNegative | None = None
    least_rate: NonNegative | None = None
    max_water_cut: Annotated[Fraction, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _least_rate_has_a_rate(self) -> Self:
        if self.least_rate and self.control != "rate":
            raise ValueError("least_rate limits a rate target. Remove it, or use rate control.")
        return self


class WellsSpec(Section):
    file: FileSpec | None = None
    initial_plan: FileSpec | None = None
    radius: Positive | None = None
    skin: Number | None = None
    injectors: WellTypeSpec | None = None
    producers: WellTypeSpec | None = None

    @model_validator(mode="after")
    def _injectors_have_no_water_cut(self) -> Self:
        if self.injectors and self.injectors.max_water_cut:
            raise ValueError("max_water_cut belongs under [wells.producers].")
        return self

    def of_kind(self, kind: str) -> WellTypeSpec | None:
        return self.injectors if kind == "injector" else self.producers


class HistorySpec(FileSpec, HistoryKeys):
    @model_validator(mode="before")
    @classmethod
    def _from_file_table(cls, value: Any) -> Any:
        """`file = { file = "…", sheet = "…" }`, as for the case's other files."""
        nested = isinstance(value, dict) and isinstance(value.get("file"), dict)
        return value | value["file"] if nested else value


def _few_periods(periods: Any) -> Any:
    check_size("the list", len(listed(periods)), MAX_PERIODS, "periods")
    if any(isinstance(period, datetime.date) for period in listed(periods)):
        raise ValueError("give each period's length in days, not a date.")
    return listed(periods)


class ScheduleSpec(Section):
    start: Annotated[datetime.date, BeforeValidator(_as_date)] | None = None
    periods: Annotated[
        tuple[Positive, ...], Field(min_length=1), BeforeValidator(_few_periods)
    ] = ()
    every: Annotated[Literal["month", "quarter", "year"], AnyCase] | None = None
    end: Annotated[datetime.date, BeforeValidator(_as_date)] | None = None
    report_step: Positive = DAYS_PER_YEAR / 12

    @model_validator(mode="after")
    def _has_one_kind_of_periods(self) -> Self:
        if self.periods and (self.every or self.end):
            raise ValueError("give either periods, or every with end.")
        if not self.periods and not (self.every and self.end):
            raise ValueError(
                'periods is missing. Add it, or both every = "year" and end = 2040-01-01.'
            )
        return self


class EconomicsSpec(Section):
    file: FileSpec | None = None
    oil_price: ByPeriod | None = None
    water_production_cost: ByPeriod | None = None
    water_injection_cost: ByPeriod | None = None
    gas_price: ByPeriod | None = None
    discount_rate: Annotated[Number, Field(gt=-1)] = 0.0
    well_cost_per_year: NonNegative = 0.0
    field_cost_per_year: NonNegative = 0.0
    switch_cost: NonNegative = 0.0
    royalty: Levy = 0.0
    tax: Levy = 0.0
    economic_limit: Annotated[bool, Field(strict=True)] = False


class SimulatorSpec(Section):
    name: Annotated[SimulatorName, AnyCase] | None = None
    deck: str | None = None
    controls_include: str | None = None
    program: Text = "flow"
    arguments: Annotated[tuple[str, ...], BeforeValidator(listed)] = ()
    time_limit: Positive | None = None


class MultipliersSpec(Section):
    """Cell by cell, with the first row at j = 1."""

    permeability: MapSpec | None = None
    permeability_y: MapSpec | None = None  # by default that of the permeability
    porosity: MapSpec | None = None


class RealizationSpec(Maps):
    name: Text | None = None
    weight: Positive | None = None
    water_saturation: MapSpec | None = None
    multipliers: MultipliersSpec | None = None
    relperm: RelPermSpec | None = None
    rock_compressibility: Positive | None = None
    files: dict[str, str] = Field(default_factory=dict)


class OptimizerSpec(Section):
    """What is left out keeps the default of `Settings`."""

    method: Annotated[Literal["auto", "ccfr", "paper"], AnyCase] | None = None
    grouping: Text | None = None
    group_optimizer: Annotated[Literal["sansde", "cmaes"], AnyCase] | None = None
    population: Annotated[Count, Field(ge=4, le=10_000)] | None = None
    generations: Count | None = None
    budget: Count | None = None
    seed: Annotated[int, Field(strict=True, ge=0)] | None = None
    noise: Annotated[NonNegative, Field(lt=1)] | None = None
    objective: Annotated[Literal["mean", "cvar"], AnyCase] | None = None
    worst_share: Annotated[Number, Field(gt=0), BeforeValidator(_not_percent)] | None = None
    simplicity: Annotated[Number, Field(ge=0, lt=1), BeforeValidator(_not_percent)] | None = None
    guide: Annotated[Literal["builtin", "none"], AnyCase] | None = None


class CaseSpec(Section):
    format: Count = FORMAT
    name: Text | None = None
    units: Annotated[Literal["metric", "field"], AnyCase] | None = None
    grid: GridSpec | None = None
    oil: FluidSpec | None = None
    water: FluidSpec | None = None
    relperm: RelPermSpec | None = None
    initial: InitialSpec | None = None
    history: HistorySpec | None = None
    wells: WellsSpec
    schedule: ScheduleSpec
    economics: EconomicsSpec
    limits: LimitsSpec = Field(default_factory=LimitsSpec)
    simulator: SimulatorSpec = Field(default_factory=SimulatorSpec)
    realizations: Annotated[tuple[RealizationSpec, ...], Field(max_length=MAX_REALIZATIONS)] = ()
    optimizer: OptimizerSpec = Field(default_factory=OptimizerSpec)
