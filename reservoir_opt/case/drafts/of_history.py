"""What a production table adds to a first case: its keys, and the wells' types and bounds."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from reservoir_opt.case.drafts.draft import CaseDraft
from reservoir_opt.case.schema import HistorySpec
from reservoir_opt.errors import InputError
from reservoir_opt.readers.maps.formats import format_of
from reservoir_opt.readers.production.keys import HistoryKeys, Question
from reservoir_opt.readers.production.observations import Observations
from reservoir_opt.readers.production.records import Records
from reservoir_opt.readers.production.table import production_tables, read_production
from reservoir_opt.readers.source import Source
from reservoir_opt.readers.well_names import loosely
from reservoir_opt.wording import some
from simulators.model import Floats, Units

_RECENT = 3 * 365  # days. A well's rates before then say little of what it can do now


@dataclass(frozen=True)
class FoundTable:
    path: Path
    in_barrels: bool


def production_in(paths: Sequence[Path]) -> FoundTable | None:
    found = []
    for path in paths:
        with suppress(InputError):
            if format_of(Source(path)) in ("matrix", "workbook"):
                tables = list(
                    filter(_has_series, production_tables(Source(path), HistoryKeys(), ()))
                )
                barrels = any("bbl" in head.tags for table in tables for head in table.heads)
                found += [FoundTable(path, barrels)] * bool(tables)
    if len(found) > 1:
        listed = some(str(own.path) for own in found)
        raise InputError(f"{listed} all hold production. Give one table, or one workbook.")
    return found[0] if found else None


def _has_series(table: Records) -> bool:
    """A wells table may have a date and a rate too, but seldom more than twice for each well."""
    if table.wells is None:  # and "price" is not the well of `oil price`
        wells = {head.well for head in table.having("oil")}
        return len(wells) > 1 or any(map(str.isdigit, "".join(wells)))
    produces = table.having("oil", "liquid", "value")
    return bool(produces) and len(table.wells) > 2 * len(set(table.wells))


class HistoryDraft:
    """Each question that the table raises gets its likeliest answer, marked to be confirmed."""

    def __init__(self, path: Path, units: Units, wells: Sequence[str]) -> None:
        self._path, self._asked = path, dict[str, Question]()
        while True:
            answers = {key: question.answers[0] for key, question in self._asked.items()}
            spec = HistorySpec.model_validate({"file": path.name, **answers})
            try:
                table = read_production(Source(path, spec.sheet), units, spec, wells)
                break
            except Question as question:
                if question.key in self._asked:
                    raise
                self._asked[question.key] = question
        self._table: Observations = table.filled()
        self._names = {loosely(name): name for name in wells}
        self._listed = np.array([loosely(name) in self._names for name in table.wells])

    def write(self, draft: CaseDraft) -> None:
        draft.table("history")
        span = f"{self._table.start} to {self._table.end}"
        draft.give("file", draft.relative(self._path), span)
        for key, question in self._asked.items():
            others = " or ".join(f'"{answer}"' for answer in question.answers[1:])
            draft.guess(key, question.answers[0], f"the table does not say; or {others}")

    def _rates(self, kind: str) -> Floats:
        table = self._table
        volumes = table.water_injected if kind == "injector" else table.oil + table.water_produced
        return volumes * self._listed[:, None] / np.diff(table.edges)

    def injectors(self) -> list[str]:
        """Those whose last flow was injection."""
        injected, produced = self._rates("injector"), self._rates("producer")
        steps = np.arange(1, injected.shape[1] + 1)
        later = (steps * (injected > 0)).max(axis=1) > (steps * (produced > 0)).max(axis=1)
        return [self._names[loosely(self._table.wells[k])] for k in np.flatnonzero(later)]

    def highest_rate(self, kind: str) -> float:
        """Of any well in its last years. 0 if none was of this kind."""
        rates, ends = self._rates(kind), self._table.edges[1:]
        last = ends[rates.any(axis=0)].max(initial=0)
        return float(rates[:, ends > last - _RECENT].max())

    def latest_injection(self) -> float:
        return float(self._rates("injector")[:, -1].sum())

    def pressures(self, kind: str) -> list[float]:
        """The BHPs that wells of this kind have held, without the gauges' rare outliers."""
        read = self._table.bhp[(self._rates(kind) > 0) & (self._table.bhp > 0)]
        return [float(f"{p:.3g}") for p in np.percentile(read, [1, 99])] if len(read) else []
