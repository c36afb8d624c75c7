"""Read what Flow wrote: its summary, its last saturations and its log."""

import re
import signal
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import resfo
from numpy.typing import NDArray

from simulators.deck.from_maps import summary_name
from simulators.deck.template import GAS_VECTOR, VECTORS, Template
from simulators.model import Floats, Production, SimulationError

_UNCONVERGED = re.compile(
    r"[Ww]ell:? +(\S+) will be shut because it (?:cannot|fails to) (?:get )?converge"
    r"|Problematic well\(s\) were shut: *([^(\n]*)"
)
_ERROR = re.compile(
    r"^Error\b|Assertion|[Ee]xception|what\(\)|[Ff]ailed to create|\[unused|Aborting"
)
_FROM_MPI = re.compile(r"^\[\S+:\d+\].*|^MPI_ABORT(?s:.*?)kills them\.", re.MULTILINE)


def read_production(deck: Path, template: Template, targets: Floats) -> Production:
    """Volumes are differences of cumulative vectors: summed rates drift from them."""
    columns, rows = _read_summary(deck)
    needed = template.report_rows
    time = columns["TIME", ""]
    end = template.days[-1]
    if len(rows) <= needed[-1] or not abs(rows[needed[-1], time] - end) <= 0.01 + 1e-6 * end:
        raise SimulationError(f"Flow stopped early, on day {rows[-1, time]:g} of {end:g}.")

    def vector(keyword: str) -> Floats:
        places = [_column(columns, keyword, name) for name in template.names]
        values = rows[np.ix_(needed, places)].T
        if not np.isfinite(values).all():
            raise SimulationError(f"Flow returned NaN or infinity in {keyword}.")
        return np.ascontiguousarray(values)

    oil, produced, injected, bhp = map(vector, VECTORS)
    gas = np.diff(vector(GAS_VECTOR)) if template.has_gas else None
    bhp = np.where(bhp[:, 1:] > 0, bhp[:, 1:], _idle_bhp(template, targets))
    return Production(np.diff(oil), np.diff(produced), np.diff(injected), bhp, gas)


def _idle_bhp(template: Template, targets: Floats) -> Floats:
    """Flow reports 0 for an open well while it cannot flow, though the well sits at its limit."""
    on_bhp = np.array([[well.control == "bhp"] for well in template.wells])
    limits = np.array([[well.bhp_limit or 0.0] for well in template.wells])
    by_period = np.where(targets > 0, np.where(on_bhp, targets, limits), 0.0)
    return np.repeat(by_period, template.schedule.steps_per_period, axis=1)


def _column(columns: Mapping[tuple[str, str], int], keyword: str, name: str) -> int:
    for known_as in (name, summary_name(name)):
        if (keyword, known_as) in columns:
            return columns[keyword, known_as]
    raise SimulationError(f"Flow's summary has no {keyword} for well {name}.")


def _read_summary(deck: Path) -> tuple[dict[tuple[str, str], int], Floats]:
    """Each (vector, well)'s column, and a row for day 0 and the end of each report step."""
    header = dict(_arrays(deck.with_suffix(".SMSPEC")))
    try:
        keywords, wells = (
            [text.decode(errors="replace").strip() for text in array]
            for array in (header["KEYWORDS"], header.get("NAMES", header.get("WGNAMES", ())))
        )
        columns = {
            (keyword, "" if keyword == "TIME" else well): column
            for column, (keyword, well) in enumerate(zip(keywords, wells, strict=True))
        }
        steps = {0: np.zeros(len(keywords))}
        step = 0
        for keyword, array in _arrays(deck.with_suffix(".UNSMRY")):
            step += keyword == "SEQHDR"
            if keyword == "PARAMS":
                steps[step] = array
        return columns, np.array(list(steps.values()), dtype=float)
    except (KeyError, ValueError) as error:
        raise SimulationError(f"Flow's summary is incomplete: {error}") from None


def read_water_saturation(deck: Path, active: NDArray[np.bool_]) -> Floats | None:
    restart = deck.with_suffix(".UNRST")
    values = dict(_arrays(restart)).get("SWAT") if restart.exists() else None
    if values is None or len(values) != active.sum():  # Flow drops cells of next to no volume
        return None
    saturation = np.full(active.shape, np.nan)
    saturation[active] = values
    return saturation


def _arrays(path: Path) -> list[tuple[str, np.ndarray]]:
    try:
        return [
            (key.strip(), np.asarray(a)) for key, a in resfo.read(path, resfo.Format.UNFORMATTED)
        ]
    except FileNotFoundError:
        raise SimulationError("Flow stopped early: it wrote no results.") from None
    except ValueError as error:
        raise SimulationError(f"Flow's {path.suffix} file is damaged: {error}") from None


def unconverged_wells(log: Path) -> list[str]:
    """Wells that Flow gave up on. It says so only in its log, and still exits with 0."""
    with log.open(errors="replace") as lines:
        found = [match for line in lines if "shut" in line and (match := _UNCONVERGED.search(line))]
    return list(dict.fromkeys(name for m in found for name in (m[1] or m[2]).split()))


def failure_cause(status: int, log: str) -> str:
    """How Flow ended, and its own words from the first error on."""
    if status < 0:
        ending = f"Flow was ended by a signal ({signal.strsignal(-status) or -status})"
    else:
        ending = f"Flow exited with status {status}"
    lines = [line.strip() for line in _FROM_MPI.sub("", log).splitlines() if re.search(r"\w", line)]
    first = next((k for k, line in enumerate(lines) if _ERROR.search(line)), max(0, len(lines) - 3))
    message = " ".join(dict.fromkeys(lines[first : first + 6]))[:800]
    return f"{ending}: {message}" if message else f"{ending}."
