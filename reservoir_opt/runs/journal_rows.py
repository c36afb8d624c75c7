"""A simulation as a row of the journal, and back."""

import io
import json
import math
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np

from reservoir_opt.evaluation.record import Entry, Figures, Request
from simulators.model import CloseUp, Floats, Production

FORMAT_1_COLUMNS = ("plan", "realization", "phase", "seconds", "x", "figures", "cause", "log")
# Each is NULL in a row of format 1.
ADDED_COLUMNS = ("simulation", "simulator", "kind", "realizations", "parameters", "layout")
COLUMNS = (*FORMAT_1_COLUMNS, *ADDED_COLUMNS)

Row = dict[str, Any]


class Writer:
    """Rows are stored against earlier ones. A writer's first stands alone."""

    def __init__(self) -> None:
        self._x: Floats | None = None
        self._figures: dict[str, Floats] = {}  # the last of each layout

    def row(self, entry: Entry) -> tuple[Row, Callable[[], None]]:
        """The row, and what to call once it is committed."""
        request, figures = entry.request, entry.figures or {}
        layout = json.dumps({name: array.shape for name, array in figures.items()})
        values = np.concatenate([np.empty(0), *(array.ravel() for array in figures.values())])
        failed = entry.figures is None

        def committed() -> None:
            self._x, self._figures[layout] = request.x, values

        plain = ("plan", "realization", "phase", "seconds", "cause", "log", "simulation")
        return {name: getattr(entry, name) for name in plain} | {
            "x": _changes(request.x, self._x),
            "figures": None if failed else _changes(values, self._figures.get(layout)),
            "layout": None if failed else layout,
            "simulator": request.simulator,
            "kind": request.kind,
            "realizations": request.realizations and json.dumps(request.realizations),
            "parameters": np.array(request.parameters, dtype="<f8").tobytes(),
        }, committed


class Reader:
    """Give it the rows in the order written."""

    def __init__(self, stored_case: Callable[[], bytes]) -> None:
        self._stored_case = stored_case
        self._format_1: _Format1 | None = None
        self._x: Floats | None = None
        self._figures: dict[str | None, Floats] = {}

    def entry(self, row: Row) -> Entry:
        self._x = x = _changed(self._x, row["x"])
        values, layout = None, row.get("layout")
        if row["figures"] is not None:
            values = self._figures[layout] = _changed(self._figures.get(layout), row["figures"])
        if row.get("kind") is None:
            old = self._format_1 = self._format_1 or _Format1(self._stored_case())
            request = Request(x, old.simulator)
            simulation = row["plan"] * old.realizations + row["realization"] + 1
            figures = None if values is None else old.named(values)
        else:
            some = tuple(json.loads(row["realizations"])) if row["realizations"] else None
            parameters = tuple(np.frombuffer(row["parameters"], "<f8").tolist())
            request = Request(x, row["simulator"], row["kind"], some, parameters)
            simulation = row["simulation"]
            figures = None if values is None else _named(values, json.loads(row["layout"]))
        place = row["plan"], request, row["realization"], simulation, row["phase"], row["seconds"]
        return Entry(*place, figures, row["cause"], row["log"])


class _Format1:
    """Its rows leave unsaid what the run's case tells."""

    def __init__(self, stored_case: bytes) -> None:
        import h5py

        with h5py.File(io.BytesIO(stored_case)) as file:
            self.simulator: str = file["settings"].attrs["simulator"]
            self.realizations = len(file["case/realizations"])
            self._wells = len(file["case/lower"])

    def named(self, values: Floats) -> Figures:
        rows = values.reshape(-1, self._wells)
        names = ("npv", "oil", "water_produced", "water_injected", "mean_bhp")
        return dict(zip(names, rows, strict=False)) | {"short_rate": rows[len(names) :].T}


def _named(values: Floats, shapes: dict[str, list[int]]) -> Figures:
    figures, start = {}, 0
    for name, shape in shapes.items():
        figures[name] = values[start : (start := start + math.prod(shape))].reshape(shape)
    return figures


def _changes(values: Floats, before: Floats | None) -> bytes:
    """Most of a field is as in the row before, so store a count, a mask and what differs."""
    differs = np.ones(values.size, dtype=bool)
    if before is not None and before.size == values.size:
        differs = values.view(np.uint64) != before.view(np.uint64)
    size = values.size.to_bytes(4, "little")
    return size + np.packbits(differs).tobytes() + values[differs].astype("<f8").tobytes()


def _changed(before: Floats | None, blob: bytes) -> Floats:
    size = int.from_bytes(blob[:4], "little")
    mask = np.frombuffer(blob, np.uint8, count=(size + 7) // 8, offset=4)
    values = np.empty(size) if before is None or before.size != size else before.copy()
    values[np.unpackbits(mask, count=size).view(bool)] = np.frombuffer(blob[4 + mask.size :], "<f8")
    return values


def pack_series(production: Production) -> bytes:
    arrays = {field.name: getattr(production, field.name) for field in fields(production)}
    arrays["warnings"] = np.array(production.warnings, dtype=str)
    if close_up := arrays.pop("close_up"):
        arrays |= {f"close_up.{name}": array for name, array in vars(close_up).items()}
    buffer = io.BytesIO()
    np.savez(buffer, **{name: array for name, array in arrays.items() if array is not None})
    return buffer.getvalue()


def unpack_series(blob: bytes) -> Production:
    with np.load(io.BytesIO(blob)) as stored:
        arrays = {name: stored[name][()] for name in stored if name != "warnings"}
        if "close_up.edges" in arrays:
            arrays["close_up"] = CloseUp(
                *(arrays.pop(f"close_up.{f.name}") for f in fields(CloseUp))
            )
        return Production(**arrays, warnings=tuple(stored["warnings"].tolist()))
