"""Read what Flow wrote: its summary, its last saturations and its log."""

import re
import signal
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from simulators.deck.template import Template
from simulators.flow.audit import Audit, ClosedWells
from simulators.flow.process import LOG_NAME
from simulators.flow.step_error import delayed_oil
from simulators.flow.summary import Summary, read_arrays, read_history
from simulators.model import Floats, Production, share_of

_ERROR = re.compile(
    r"^Error\b|Assertion|[Ee]xception|what\(\)|[Ff]ailed to create|\[unused|Aborting"
)
_NO_PLACE = re.compile(r"Problem with keyword *\nIn <memory string> line 0")
_FROM_MPI = re.compile(r"^\[\S+:\d+\].*|^MPI_ABORT(?s:.*?)kills them\.", re.MULTILINE)


def read_production(deck: Path, template: Template, targets: Floats) -> Production:
    summary = Summary(deck, template)
    closed = _closed_wells(deck.with_name(LOG_NAME))
    injected = summary.volumes("WVIT")
    volume = summary.volumes("WVPT") + injected
    production = Production(
        oil=summary.volumes("WOPT", "WOPR"),
        water_produced=summary.volumes("WWPT", "WWPR"),
        water_injected=summary.volumes("WWIT", "WWIR"),
        bhp=summary.at_reports(summary.wells("WBHP")),
        gas=summary.volumes("WGPT") if template.has_gas else None,
        reservoir_pressure=summary.at_reports(summary.pressures()),
        reservoir_volume=volume,
    )
    names = dict(zip(template.names, (well.name for well in template.wells), strict=True))
    warnings = tuple(
        f"Flow could not converge well {names.get(name, name)} and shut it for a time, "
        "so that well did not follow the plan."
        for name in closed.unconverged
    )
    if template.origin is None:
        idle = _idle_bhp(summary, template, targets)
        idle[np.isin(template.names, closed.unconverged)] = 0.0  # it is shut, not at a limit
        bhp = np.where(production.bhp > 0, production.bhp, idle)
        return replace(production, bhp=bhp, warnings=warnings)
    audit = Audit(summary, template, targets, closed)
    oil, water = (summary.wells(rate).clip(min=0) * summary.lengths for rate in ("WOPR", "WWPR"))
    return replace(
        production,
        delayed_oil=summary.by_report(np.add, delayed_oil(oil, oil + water)),
        bhp=np.where(summary.at_reports(audit.in_service), production.bhp, 0.0),
        injected_share=share_of(injected, volume),
        on_stream=audit.on_stream(),
        restraint=audit.restraint(),
        oil_in_place=summary.oil_in_place(),
        history=read_history(deck, template),
        warnings=(*warnings, *audit.warnings()),
    )


def _idle_bhp(summary: Summary, template: Template, targets: Floats) -> Floats:
    """In a model from maps, an open well that cannot flow sits at its limit. Flow reports 0."""
    on_bhp = np.array([[well.control == "bhp"] for well in template.wells])
    limits = np.array([[well.bhp_limit or 0.0] for well in template.wells])
    by_period = np.where(targets > 0, np.where(on_bhp, targets, limits), 0.0)
    by_step = np.repeat(by_period, template.schedule.steps_per_period, axis=1)
    return np.where(summary.at_reports(summary.watered_out()), 0.0, by_step)


def read_last_map(deck: Path, keyword: str, active: NDArray[np.bool_]) -> Floats | None:
    restart = deck.with_suffix(".UNRST")
    values = dict(read_arrays(restart)).get(keyword) if restart.exists() else None
    if values is None or len(values) != active.sum():  # Flow drops cells of next to no volume
        return None
    found = np.full(active.shape, np.nan)
    found[active] = values
    return found


def _closed_wells(log: Path) -> ClosedWells:
    with log.open(errors="replace") as lines:
        return ClosedWells.named_in(lines)


def failure_cause(status: int, log: str) -> str:
    """How Flow ended, and its own words from the first error on."""
    if status < 0:
        ending = f"Flow was ended by a signal ({signal.strsignal(-status) or -status})"
    else:
        ending = f"Flow exited with status {status}"
    own = _NO_PLACE.sub("", _FROM_MPI.sub("", log))
    lines = [line.strip() for line in own.splitlines() if re.search(r"\w", line)]
    first = next((k for k, line in enumerate(lines) if _ERROR.search(line)), max(0, len(lines) - 3))
    message = " ".join(dict.fromkeys(lines[first : first + 6]))[:800]
    return f"{ending}: {message}" if message else f"{ending}."
