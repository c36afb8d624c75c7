"""What a what-if study finds. Figures are means over the realizations, in the case's units."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from reservoir_opt.results.forecast import Forecast
from reservoir_opt.runs.run import Run


@dataclass(frozen=True)
class Effect:
    """A scenario against the base case. Its NPVs are net of its drilling and conversion costs."""

    npv: float
    npv_change: float
    oil_change: float
    water_produced_change: float
    water_injected_change: float
    most_affected: Mapping[str, float]  # well → change in its own NPV, the largest first
    realization_changes: tuple[float, ...]  # of the NPV
    payback_years: float | None = None  # of those costs. None without any, or if they never pay
    cvar_change: float | None = None  # if that is the case's objective
    breaches: tuple[str, ...] = ()  # a sentence for each limit on results that it breaks


@dataclass(frozen=True, eq=False)
class ScenarioResult:
    number: int  # from 1, in the order given
    name: str
    cost: float = 0.0  # present value of drilling and converting
    position: tuple[float, float] | None = None  # of the first well that it drills
    held: Effect | None = None  # with the plan held fixed; None if that failed
    reoptimized: Effect | None = None  # against the re-optimized base case
    plan: Mapping[str, tuple[float, ...]] | None = None  # re-optimized: well → targets by period
    folder: Path | None = None  # the run folder of the re-optimization
    error: str | None = None
    log: str = ""  # the simulator's, if it failed
    notes: tuple[str, ...] = ()

    @property
    def npv(self) -> float | None:
        """With the plan held fixed."""
        return self.held.npv if self.held else None


@dataclass(frozen=True, eq=False)
class WhatIf:
    """The base case, and each scenario against it."""

    base: Forecast
    scenarios: tuple[ScenarioResult, ...]  # in the order given
    simulations: int
    seconds: float  # of the study itself: without reading, loading the simulator, and drawing
    base_reoptimized: Run | None = None
    losses_first: bool = False  # how `ranked` is ordered
    warnings: tuple[str, ...] = ()
    folder: Path | None = None
    verdict: str | None = None  # of an infill map: where a well pays most, or that none does
    budget: int = 0  # of each search, if the study was re-optimized

    def __repr__(self) -> str:
        return f"<WhatIf: base_npv={self.base_npv:.0f}, scenarios={len(self.scenarios)}>"

    @property
    def base_npv(self) -> float:
        return self.base.npv

    @property
    def ranked(self) -> tuple[ScenarioResult, ...]:
        """By change in NPV, re-optimized if the study was. Those with no result come last."""
        sign = 1 if self.losses_first else -1

        def place(scenario: ScenarioResult) -> tuple[int, float]:
            effects = (scenario.reoptimized, scenario.held)
            return next(((k, sign * e.npv_change) for k, e in enumerate(effects) if e), (2, 0.0))

        return tuple(sorted(self.scenarios, key=place))
