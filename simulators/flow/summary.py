"""Flow's summary files: each well's vectors at every time step of the controlled periods."""

from pathlib import Path

import numpy as np
import resfo
from numpy.typing import NDArray

from simulators.deck.from_maps import summary_name
from simulators.deck.template import Template
from simulators.model import Floats, Ints, SimulationError

# A total's 4 bytes count as too coarse once their last digit exceeds this share of a step's volume.
_COARSE = 1e-4


class Summary:
    """Series are `[well, time step]`, and each value holds for the step that it ends."""

    def __init__(self, deck: Path, template: Template) -> None:
        self._template = template
        self._columns, rows, report_steps = _read(deck)
        time, end = rows[:, self._columns["TIME", ""]], template.days[-1]
        edges = np.searchsorted(report_steps, template.report_rows, side="right") - 1
        finished = report_steps[-1] >= template.report_rows[-1]
        if not (finished and abs(time[edges[-1]] - end) <= 0.01 + 1e-6 * end):
            raise SimulationError(f"Flow stopped early, on day {time[-1]:g} of {end:g}.")
        self._rows = rows[edges[0] : edges[-1] + 1]
        self._edges = edges - edges[0]
        # Of each time step, the step of `template.days` that holds it.
        self.steps = report_steps[edges[0] + 1 : edges[-1] + 1] - len(template.history) - 1
        days = time[edges[0] : edges[-1] + 1].copy()
        days[np.searchsorted(self.steps, np.arange(len(template.days)))] = template.days  # exact
        self.starts, self.lengths = days[:-1] - template.first_day, np.diff(days)

    def wells(self, keyword: str) -> Floats:
        return self._with_day_0(keyword)[:, 1:]

    def pressures(self) -> Floats:
        """Of each well's compartment, or of the field."""
        keys = [("RPR", str(region)) for region in self._template.regions]
        keys = keys or [("FPR", "")] * len(self._template.wells)
        return self._values(keys[0][0], [self._columns.get(key) for key in keys])[:, 1:]

    def oil_in_place(self) -> float | None:
        """On day 0. Flow writes no row for the start, so from the first step and its oil."""
        if (column := self._columns.get(("FOIP", ""))) is None:
            return None
        return float(self._rows[1, column] + np.diff(self._with_day_0("WOPT")[:, :2]).sum())

    def watered_out(self) -> NDArray[np.bool_]:
        """Whether a well has been past its `max_water_cut`, by the end of the step."""
        limits = np.array([[well.max_water_cut] for well in self._template.wells], dtype=float)
        if np.isnan(limits).all():
            return np.zeros((len(limits), len(self.steps)), dtype=bool)
        return np.logical_or.accumulate(self.wells("WWCT") > limits, axis=1)

    def volumes(self, total: str, rate: str = "") -> Floats:
        """`[well, report step]`. Differences of a total, since summed rates can drift from it.

        After a long history a total has too few digits left, and the rates then refine it.
        """
        totals = self._with_day_0(total)[:, self._edges]
        volumes = np.ascontiguousarray(np.diff(totals))
        if self._template.origin is None or not rate:
            return volumes
        digit = np.spacing(totals[:, 1:].astype(np.float32)).astype(float)
        summed = self.by_report(np.add, self.wells(rate) * self.wells("WEFFG") * self.lengths)
        better = (digit > _COARSE * summed) & (np.abs(summed - volumes) <= 1.5 * digit)
        return np.ascontiguousarray(np.where(better, summed, volumes))

    def at_reports(self, series: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(series[:, self._edges[1:] - 1])

    def by_report(self, combine: np.ufunc, series: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(combine.reduceat(series, self._edges[:-1], axis=1))

    def _with_day_0(self, keyword: str) -> Floats:
        find = self._columns.get
        names = self._template.names
        places = [find((keyword, name), find((keyword, summary_name(name)))) for name in names]
        return self._values(keyword, places)

    def _values(self, keyword: str, places: list[int | None]) -> Floats:
        if None in places:
            name = self._template.names[places.index(None)]
            raise SimulationError(f"Flow's summary has no {keyword} for well {name}.")
        values = self._rows[:, np.array(places)].T
        if not np.isfinite(values).all():
            raise SimulationError(f"Flow returned NaN or infinity in {keyword}.")
        return np.ascontiguousarray(values)


def read_history(deck: Path, template: Template) -> Floats | None:
    """`[series, well, report step]` before day 0, if the deck has observations to set beside it.

    The series are oil, water, injection, BHP, the field's pressure and the reservoir volume.
    """
    if not any(event.has("WCONHIST", "WCONINJH") for event in template.history):
        return None
    columns, rows, steps = _read(deck)
    rows = rows[np.searchsorted(steps, np.arange(len(template.history) + 1), side="right") - 1]

    def of(keyword: str) -> Floats:
        places = (columns.get((keyword, n), columns.get((keyword, summary_name(n)))) for n in names)
        return np.array([np.zeros(len(rows)) if k is None else rows[:, k] for k in places])

    names = template.names
    volumes = (np.diff(of(keyword)) for keyword in ("WOPT", "WWPT", "WWIT"))
    pressure = np.tile(rows[1:, columns["FPR", ""]], (len(names), 1))
    return np.array([*volumes, of("WBHP")[:, 1:], pressure, np.diff(of("WVPT") + of("WVIT"))])


def read_arrays(path: Path) -> list[tuple[str, np.ndarray]]:
    try:
        return [
            (key.strip(), np.asarray(a)) for key, a in resfo.read(path, resfo.Format.UNFORMATTED)
        ]
    except FileNotFoundError:
        raise SimulationError("Flow stopped early: it wrote no results.") from None
    except ValueError as error:
        raise SimulationError(f"Flow's {path.suffix} file is damaged: {error}") from None


def _read(deck: Path) -> tuple[dict[tuple[str, str], int], Floats, Ints]:
    """Each vector's column, a row for day 0 and for each time step, and each row's report step."""
    header = dict(read_arrays(deck.with_suffix(".SMSPEC")))
    try:
        keywords, wells = (
            [text.decode(errors="replace").strip() for text in array]
            for array in (header["KEYWORDS"], header.get("NAMES", header.get("WGNAMES", ())))
        )
        columns = {}
        for column, (keyword, well) in enumerate(zip(keywords, wells, strict=True)):
            owner = str(header["NUMS"][column]) if keyword == "RPR" else well
            columns[keyword, "" if keyword in ("TIME", "FPR", "FOIP") else owner] = column
        rows, steps, step = [np.zeros(len(keywords))], [0], 0
        for keyword, array in read_arrays(deck.with_suffix(".UNSMRY")):
            step += keyword == "SEQHDR"
            if keyword == "PARAMS":
                rows.append(array)
                steps.append(step)
        return columns, np.array(rows, dtype=float), np.array(steps)
    except (KeyError, ValueError) as error:
        raise SimulationError(f"Flow's summary is incomplete: {error}") from None
