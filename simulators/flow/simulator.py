"""OPM Flow as a `Simulator`."""

import errno
import os
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from simulators.deck.templates import template_of
from simulators.deck.text import trace_lines, write_text
from simulators.flow import output
from simulators.flow.cache import Arrays, cached
from simulators.flow.options import FlowOptions
from simulators.flow.process import (
    DECK_NAME,
    NO_INNER_ITERATIONS,
    NOTHING_FLOWS,
    ONE_THREAD,
    STEADY_STEPS,
    WELL_DIVERGES,
    Launcher,
    read_log,
)
from simulators.flow.program import find_program
from simulators.maps import MapModel
from simulators.model import Floats, Model, Production, SimulationError

_AGAINST_ABORTS = {NOTHING_FLOWS: STEADY_STEPS, WELL_DIVERGES: (NO_INNER_ITERATIONS,)}
_FULL_DISK = 2**20  # bytes free
_LAST_RESTART = "RPTRST\n'BASIC=2' /\n"
_KEPT = ("oil", "water_produced", "water_injected", "bhp", "reservoir_pressure", "water_saturation")

Reader = Callable[[Path, Floats], Production]


class Flow:
    """Reads a user's files once, here. A pickled copy runs on a machine that lacks them."""

    def __init__(self, model: Model, options: FlowOptions | None = None) -> None:
        self._template = template_of(model)
        self._active = None  # the cells of a model from maps
        self._arguments: tuple[str, ...] = ONE_THREAD
        # A user's deck gives the results that the user knows from Flow's defaults.
        if isinstance(model, MapModel):
            self._active = model.grid.active
            self._arguments += STEADY_STEPS
        self._options = options or FlowOptions()
        self._launcher = Launcher(self._options)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_launcher"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _launcher=Launcher(state["_options"]))

    def prepare(self, afresh: bool = True) -> None:
        find_program(self._options)

    def run(self, targets: Floats) -> Production:
        return self._run(targets, self._read)

    def run_to_state(self, targets: Floats) -> tuple[Production, Floats]:
        """With the last day's pressure, as a map. Later commands find both in the cache."""

        def build() -> Arrays:
            arrays = {}

            def read(deck: Path, targets: Floats) -> Production:
                assert self._active is not None
                if (pressure := output.read_last_map(deck, "PRESSURE", self._active)) is None:
                    raise SimulationError("Flow dropped cells of next to no pore volume.")
                arrays["pressure"] = pressure
                return self._read(deck, targets)

            run = self._run(targets, read)
            arrays["warnings"] = np.array(run.warnings, str)
            return arrays | {name: getattr(run, name) for name in _KEPT}

        deck = self._template.deck(targets)
        arrays = cached(deck, {}, self._options, build, reader=__file__, always=True)
        series: dict[str, Any] = {name: arrays[name] for name in _KEPT}
        return Production(**series, warnings=tuple(arrays["warnings"].tolist())), arrays["pressure"]

    def _run(self, targets: Floats, read: Reader) -> Production:
        self._check(targets)
        arguments = self._arguments
        while True:
            try:
                production = self._simulate(targets, arguments, read)
                break
            except SimulationError as error:
                fitting = (more for sign, more in _AGAINST_ABORTS.items() if sign in error.log)
                if not (more := next((m for m in fitting if m[0] not in arguments), ())):
                    raise
                arguments += more
        if NO_INNER_ITERATIONS not in arguments:
            return production
        warning = f"Flow aborted on this plan, and ran it only with {NO_INNER_ITERATIONS}."
        return replace(production, warnings=(*production.warnings, warning))

    def close(self) -> None:
        self._launcher.close()

    def _check(self, targets: Floats) -> None:
        wells = self._template.wells
        shape = (len(wells), len(self._template.schedule.periods))
        if targets.shape != shape:
            raise ValueError(f"The targets have shape {targets.shape}, not {shape}.")
        for well, row in zip(wells, targets, strict=True):
            given = row if self._active is not None else row[~np.isnan(row)]
            ceiling = 0.0 if well.control == "deck" else np.finfo(float).max
            if not np.all((given >= 0) & (given <= ceiling)):
                raise ValueError(f"Well {well.name} cannot take the targets {row.tolist()}.")

    def _simulate(self, targets: Floats, arguments: tuple[str, ...], read: Reader) -> Production:
        blocks = self._template.deck(targets, "" if self._active is None else _LAST_RESTART)
        with tempfile.TemporaryDirectory(prefix="flow-", ignore_cleanup_errors=True) as folder:
            deck = Path(folder, DECK_NAME)
            write_text(deck, blocks, self._template.attachments)
            status = self._launcher.run(deck, arguments)
            log = trace_lines(read_log(deck.parent), DECK_NAME, blocks)
            try:
                if status != 0:
                    raise SimulationError(output.failure_cause(status, log))
                return read(deck, targets)
            except SimulationError as error:
                if shutil.disk_usage(folder).free < _FULL_DISK:  # no fault of the plan
                    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), folder) from None
                raise SimulationError(error.cause, log) from None

    def _read(self, deck: Path, targets: Floats) -> Production:
        production = output.read_production(deck, self._template, targets)
        if self._active is None:
            return production
        saturation = output.read_last_map(deck, "SWAT", self._active)
        return replace(production, water_saturation=saturation)
