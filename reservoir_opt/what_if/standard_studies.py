"""The standard studies. Each writes its own scenarios."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.case.wells.columns import CELL_I, CELL_J, NAME_SPELLINGS, X, Y
from reservoir_opt.errors import InputError
from reservoir_opt.readers.headers import Column
from reservoir_opt.readers.size_limits import check_size
from reservoir_opt.readers.source import Source, lone_source
from reservoir_opt.readers.tables import read_table
from reservoir_opt.readers.toml_file import validate
from reservoir_opt.what_if.new_wells import located, reservoir_columns, view_of
from reservoir_opt.what_if.scenarios import MAX_SCENARIOS, PRICES, SHARES, TERMS, Scenario
from simulators.model import PlanView, WellKind

Keys = dict[str, Any]  # of a table in a scenario file
Warn = Callable[[str], None]
LATTICE_POINTS = 100  # or one for each well, on a larger field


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
    field's wells of that `type`.
    """

    type: WellKind = "producer"
    target: float | None = None
    cost: float = 0.0
    from_period: int = 1
    candidates: str | os.PathLike[str] | Sequence[tuple[float, float]] | None = None
    spacing: float | None = None

    def _scenarios(self, case: Case, warn: Warn) -> list[Keys]:
        places: list[Keys]
        if self.candidates is None:
            places = [{"x": x, "y": y} for x, y in _lattice(case, self.spacing)]
        elif self.spacing is not None:
            raise InputError("Give the infill map either candidates or a spacing, not both.")
        elif isinstance(self.candidates, str | os.PathLike):
            with lone_source(Path(self.candidates), warn) as source:
                places = _read_candidates(source, case)
        else:
            places = [{"x": float(x), "y": float(y)} for x, y in self.candidates]
        well = {key: getattr(self, key) for key in ("type", "target", "cost", "from_period")}
        if not 0 < len(places) <= MAX_SCENARIOS:
            raise InputError(f"Give the infill map from 1 to {MAX_SCENARIOS:,} candidates.")
        return [{"drill": well | place} for place in places]


StandardStudy = WellWorth | PriceTornado | InfillMap


def _lattice(case: Case, spacing: float | None) -> list[tuple[float, float]]:
    """In each square of a lattice, the reservoir cell without a well that is nearest its centre."""
    view, free = view_of(case), reservoir_columns(case)
    dx, dy = _usual_cell(view, free)
    for well in case.wells:
        free[well.j, well.i] = False
    j, i = np.nonzero(free)
    if spacing is None:
        spacing = math.sqrt(len(i) * dx * dy / max(LATTICE_POINTS, len(case.wells)))
    elif not 0 < spacing < math.inf:
        raise InputError(f"The spacing is {spacing:g}. Give a length above 0.")
    if not len(i):
        raise InputError("Every reservoir cell has a well. Give the candidate locations yourself.")
    column, off_x = _squares(i, spacing / dx)
    row, off_y = _squares(j, spacing / dy)
    nearest_first = np.argsort(np.hypot(off_x * dx, off_y * dy), kind="stable")
    _, first = np.unique((row * free.shape[1] + column)[nearest_first], return_index=True)
    check_size(f"a spacing of {spacing:g}", len(first), MAX_SCENARIOS, "locations")
    chosen = nearest_first[first]
    x, y = (centres[j[chosen], i[chosen]] for centres in view.centres)
    return list(zip(x.tolist(), y.tolist(), strict=True))


def _usual_cell(view: PlanView, columns: np.ndarray) -> tuple[float, float]:
    """The median length along i and j. Rounded, so that a regular grid gives its own."""
    along_i = np.hypot(np.diff(view.x), np.diff(view.y))[:-1]
    along_j = np.hypot(np.diff(view.x, axis=0), np.diff(view.y, axis=0))[:, :-1]
    dx, dy = (round(float(np.median(lengths[columns])), 6) for lengths in (along_i, along_j))
    return dx, dy


def _squares(cells: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
    """Along one axis, each cell's square and its distance in cells from that square's centre."""
    span = cells.max() - cells.min() + 1
    width = span / max(1, round(span / max(width, 1.0)))  # so that whole squares fill the span
    square, within = np.divmod(cells - cells.min() + 0.5, width)
    return square, within - width / 2


def _read_candidates(source: Source, case: Case) -> list[Keys]:
    columns = (
        Column("name", f"{NAME_SPELLINGS}, location, candidate", numeric=False),
        X,
        Y,
        CELL_I,
        CELL_J,
    )
    places = []
    for row in read_table(source, columns, MAX_SCENARIOS):
        place: Keys
        if row.text("x") or row.text("y"):
            place = {key: row.required(key, case.units.length) for key in "xy"}
        elif row.text("i") or row.text("j"):
            place = {key: row.whole(key) for key in "ij"}
        else:
            raise row.error("there is no location. Give the table columns x and y, or i and j.")
        place["name"] = row.text("name") or None
        (drill,) = validate({"drill": place}, Scenario, row.where).drill
        try:
            located(case, drill)
        except InputError as error:
            raise row.error(str(error)) from None
        places.append(place)
    return places
