"""The standard studies. Each writes its own scenarios."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.errors import InputError
from reservoir_opt.limits.targets import Flags
from reservoir_opt.readers.source import lone_source
from reservoir_opt.readers.toml_file import validate
from reservoir_opt.what_if import infill_places
from reservoir_opt.what_if.infill_places import Keys
from reservoir_opt.what_if.new_wells import located
from reservoir_opt.what_if.result import WhatIf
from reservoir_opt.what_if.scenarios import MAX_SCENARIOS, PRICES, SHARES, TERMS, Scenario
from reservoir_opt.wording import money
from simulators.model import WellKind

Warn = Callable[[str], None]


@dataclass(frozen=True, kw_only=True)
class WellWorth:
    """Every well's worth: the NPV that the field loses when that well alone is shut."""

    from_period: int = 1

    def _scenarios(self, case: Case, warn: Warn) -> list[Keys]:
        shuts = ({"well": well.name, "from_period": self.from_period} for well in case.wells)
        return [{"shut": shut} for shut in shuts]


@dataclass(frozen=True, kw_only=True)
class PriceTornado:
    """The NPV with each price, cost, levy and the discount rate down and up by `swing` percent."""

    swing: float = 20.0

    def _scenarios(self, case: Case, warn: Warn) -> list[Keys]:
        """In pairs: the lower value, then the higher."""
        if not 0.01 <= self.swing <= 100:
            raise InputError(f"The swing is {self.swing:g}%. Give one from 0.01 to 100.")
        economics, swings = case.economics, (-self.swing, self.swing)
        priced = [key for key in PRICES if any(getattr(economics, key) or ())]
        for key in TERMS:
            if key in SHARES and getattr(economics, key) * (1 + self.swing / 100) >= 1:
                warn(f"The {key} is left out, since this swing takes it to 100% or more.")
            elif getattr(economics, key):
                priced.append(key)
        scenarios: list[Keys] = [
            {"prices": {key: f"{swing:+.10g}%"}} for key in priced for swing in swings
        ]
        for swing in swings if economics.discount_rate else ():
            prices = {"discount_rate": economics.discount_rate * (1 + swing / 100)}
            scenarios.append({"name": f"discount_rate {swing:+.10g}%", "prices": prices})
        if not scenarios:
            raise InputError("All prices are 0, so none can swing. Set them under [economics].")
        return scenarios


@dataclass(frozen=True, kw_only=True)
class InfillMap:
    """The worth of one new well at each of many locations, net of its `cost`.

    `candidates` is a table with x and y, or i and j, or else a list of (x, y). Without it the
    locations lie `spacing` apart over the reservoir. `target` defaults to the usual one of the
    field's wells of that `type`. No location lies within `clearance` of a well: by default a third
    of the wells' spacing, or 0 for `candidates`.
    """

    type: WellKind = "producer"
    target: float | None = None
    cost: float = 0.0
    from_period: int = 1
    candidates: str | os.PathLike[str] | Sequence[tuple[float, float]] | None = None
    spacing: float | None = None
    clearance: float | None = None

    def _scenarios(self, case: Case, warn: Warn) -> list[Keys]:
        if not 0 <= (self.clearance or 0) < math.inf:
            raise InputError(f"The clearance is {self.clearance:g}. Give a length of 0 or more.")
        places: list[Keys]
        if self.candidates is None:
            lattice = infill_places.lattice(case, self._ground(case), self.spacing)
            places = [{"x": x, "y": y} for x, y in lattice]
        elif self.spacing is not None:
            raise InputError("Give the infill map either candidates or a spacing, not both.")
        elif isinstance(self.candidates, str | os.PathLike):
            with lone_source(Path(self.candidates), warn) as source:
                places = infill_places.read_candidates(source, case)
        else:
            places = [{"x": float(x), "y": float(y)} for x, y in self.candidates]
        if not 0 < len(places) <= MAX_SCENARIOS:
            raise InputError(f"Give the infill map from 1 to {MAX_SCENARIOS:,} candidates.")
        if self.candidates is not None and self.clearance:
            places = self._clear_of_wells(case, places, warn)
        well = {key: getattr(self, key) for key in ("type", "target", "cost", "from_period")}
        return [{"drill": well | place} for place in places]

    def _clearance(self, case: Case) -> float:
        if self.clearance is None and self.candidates is None:
            return infill_places.usual_clearance(case)
        return self.clearance or 0.0

    def _ground(self, case: Case) -> Flags:
        return infill_places.open_ground(case, self._clearance(case))

    def _clear_of_wells(self, case: Case, places: list[Keys], warn: Warn) -> list[Keys]:
        drills = (validate({"drill": place}, Scenario, "a candidate").drill[0] for place in places)
        positions = np.array([located(case, drill)[2:] for drill in drills])
        clear = infill_places.distances_to_wells(case, positions) >= self._clearance(case)
        near = f"within {self.clearance:g} {case.units.length} of a well"
        if not clear.any():
            raise InputError(f"Every candidate lies {near}. Give a smaller clearance.")
        if not clear.all():
            warn(f"Left out, {near}: {np.sum(~clear):,} of {len(places):,} candidates.")
        return [place for place, kept in zip(places, clear, strict=True) if kept]

    def _verdict(self, result: WhatIf) -> str | None:
        """Whether a well pays anywhere. None without any result."""
        best, case = result.ranked[0], result.base.case
        effect = best.reoptimized if result.base_reoptimized else best.held
        if effect is None or best.position is None:
            return None
        where = "({:.10g}, {:.10g})".format(*(round(value, 1) for value in best.position))
        tried = "places tried"
        if clearance := self._clearance(case):
            tried += f", all at least {clearance:g} {case.units.length} from a well"
        change = money(abs(effect.npv_change))
        if effect.npv_change <= 0:
            return (
                f"No new {self.type} pays. Of the {tried}, the best is {where} and loses {change}."
            )
        text = f"A new {self.type} at {where} adds {change}, the most of the {tried}."
        if not self.cost:
            text += " That is before any cost of drilling: give one with --cost."
        if effect.breaches:
            text += " With the plan held, it breaks a limit. --reoptimize keeps the limits."
        return text


StandardStudy = WellWorth | PriceTornado | InfillMap
