"""A case as the rest of the application sees it: read, checked and frozen."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np

from reservoir_opt.economics.accounts import Accounts
from reservoir_opt.economics.assumptions import Economics
from reservoir_opt.limits.results import ResultLimit, ResultLimits
from reservoir_opt.limits.targets import Cap, Flags, TargetLimits
from reservoir_opt.readers.inventory import Item
from reservoir_opt.readers.production.observations import Observations
from simulators.catalog import TRAITS, SimulatorName
from simulators.flow.options import FlowOptions
from simulators.model import Control, Floats, Ints, Model, Schedule, Traits, Units, Well

# The budget that we advise, for each realization. A guided search gains much with so many plans.
PLANS_TO_GAIN = 5


@dataclass(frozen=True, eq=False)
class Realization:
    """One geology. All realizations of a case share units, wells and schedule."""

    name: str
    weight: float  # a case's weights add up to 1
    model: Model


@dataclass(frozen=True)
class Settings:
    """How to optimize: the `[optimizer]` table, which flags and arguments override."""

    method: Literal["auto", "ccfr", "paper"] = "auto"
    grouping: str | None = None  # a method's name or a file of groups; None is the method's own
    group_optimizer: Literal["sansde", "cmaes"] = "sansde"  # under CCFR
    population: int = 10
    generations: int = 5
    budget: int = 3000  # simulations
    seed: int = 1
    noise: float | None = None  # relative noise of a well's results; None measures it
    objective: Literal["mean", "cvar"] = "mean"  # of the realizations' NPVs
    worst_share: float = 0.2  # of their weight, whose mean is the CVaR
    simplicity: float = 0.001  # the share of the NPV that `auto` may give up for fewer changes
    guide: Literal["builtin", "none"] = "builtin"  # of `auto`, on a costly simulator


@dataclass(frozen=True, eq=False)
class Case:
    """A field, its prices and its limits. Arrays are `[well, period]`, in the order of `wells`.

    A well that keeps its deck's controls has NaN in `lower`, `upper` and `initial_plan`.
    Equal bounds fix a target.
    """

    name: str
    realizations: tuple[Realization, ...]
    lower: Floats
    upper: Floats
    initial_plan: Floats
    economics: Economics
    caps: tuple[Cap, ...] = ()
    max_change: Floats | None = None  # [well]: largest move between periods, inf for no limit
    settings: Settings = field(default_factory=Settings)
    simulator: SimulatorName = "builtin"
    flow: FlowOptions = field(default_factory=FlowOptions)
    path: Path | None = None  # the case file
    sources: Mapping[Path, str] = field(default_factory=dict)  # every file read → its SHA-256
    warnings: tuple[str, ...] = ()  # likely mistakes in the input
    added_wells: int = 0  # the last so many are a scenario's, and no file of the user's names them
    inventory: tuple[Item, ...] = ()  # the files' columns and keywords, read or left
    least_rate: Floats | None = None  # [well]: a target is 0 or at least this; 0 for no limit
    result_limits: tuple[ResultLimit, ...] = ()
    observations: Observations | None = None  # its recorded history, without the added wells
    file_groups: tuple[int, ...] | None = None  # [well], from a file of groups: from 1, 0 for none
    changes: tuple[str, ...] = ()  # that `load_case` made to the file's keys, as "key = value"

    def __repr__(self) -> str:
        wells, periods = self.lower.shape
        return f"<Case {self.name!r}: {wells=}, {periods=}, realizations={len(self.realizations)}>"

    @property
    def model(self) -> Model:
        """The first realization, for what they all share."""
        return self.realizations[0].model

    @property
    def models(self) -> list[Model]:
        return [realization.model for realization in self.realizations]

    @property
    def wells(self) -> tuple[Well, ...]:
        return self.model.wells

    @property
    def schedule(self) -> Schedule:
        return self.model.schedule

    @property
    def units(self) -> Units:
        return self.model.units

    @property
    def limits(self) -> TargetLimits:
        return TargetLimits(
            self.model, self.lower, self.upper, self.caps, self.max_change, self.least_rate
        )

    @cached_property
    def limits_on_results(self) -> ResultLimits:
        """The case's own, and then the bubble point if its simulator has no free gas."""
        limits = self.result_limits
        if not self.traits.external and any(model.bubble_point for model in self.models):
            limits += (ResultLimit("bubble_margin", True, (0.0,) * len(self.schedule.periods)),)
        return ResultLimits(limits, self.models, self.accounts.alive_in)

    @cached_property
    def accounts(self) -> Accounts:
        count = len(self.wells)
        return Accounts(self.economics, self.schedule, range(count - self.added_wells, count))

    def on(self, control: Control) -> Flags:
        """`[well, 1]`: those on this control."""
        return np.array([[well.control == control] for well in self.wells])

    def with_settings(self, **changes: Any) -> Self:
        return replace(self, settings=replace(self.settings, **changes))

    def with_models(self, models: Iterable[Model]) -> Self:
        pairs = zip(self.realizations, models, strict=True)
        return replace(self, realizations=tuple(replace(r, model=model) for r, model in pairs))

    def with_wells(self, wells: tuple[Well, ...]) -> Self:
        return self.with_models(replace(model, wells=wells) for model in self.models)

    @property
    def traits(self) -> Traits:
        """Of its simulator."""
        return TRAITS[self.simulator]

    @property
    def is_guided(self) -> bool:
        settings = self.settings
        return settings.method == "auto" and self.traits.costly and settings.guide != "none"

    def uses(self, setting: str) -> bool:
        """Whether this field of `Settings` has any effect on an optimization."""
        auto = self.settings.method == "auto"
        return {
            **dict.fromkeys(("group_optimizer", "population", "generations"), not auto),
            "simplicity": auto,
            "guide": auto and self.traits.costly,
            "worst_share": self.settings.objective == "cvar",
        }.get(setting, True)

    def compartments(self) -> Ints | None:
        """Each well's compartment, if that is known and the same in every realization."""
        first, *others = (model.compartments() for model in self.models)
        if first is None or any(o is None or not np.array_equal(first, o) for o in others):
            return None
        return first
