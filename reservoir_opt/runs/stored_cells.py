"""What Flow built of a deck, in HDF5. The stored names are a format: never change one."""

from dataclasses import replace
from typing import Any

import h5py

from reservoir_opt.runs.hdf5 import (
    ARRAY,
    NUMBERS,
    OR_NAN,
    TEXTS,
    VALUE,
    Columns,
    Numbered,
    Paths,
    Subgroup,
    Table,
)
from simulators.deck.built import BuiltDeck, CellRock, LeftOut
from simulators.model import ReservoirSummary, Spread
from simulators.reservoir import (
    Bore,
    Cells,
    Completion,
    Connections,
    Curves,
    Liquid,
    Pvt,
    Reservoir,
    Setting,
)


def _all(names: str, form: Any) -> Table:
    return dict.fromkeys(names.split(), form)


_CELLS = _all(
    "i j k pore_volume depth pvt_region saturation_region pressure water_saturation", ARRAY
)
_LIQUID = Subgroup(
    Liquid,
    {
        **_all("pressure volume_factor viscosity", ARRAY),
        **_all("density compressibility viscosibility", VALUE),
    },
)
_PVT: Table = {
    "oil": _LIQUID,
    "water": _LIQUID,
    **_all("rock_pressure rock_compressibility", VALUE),
}
_COMPLETIONS = Numbered(
    Subgroup(Completion, {**_all("cell factor", ARRAY), **_all("reference_depth crossflow", VALUE)})
)
_SETTINGS = Columns(
    Setting,
    {
        **_all("kind status", TEXTS),
        **_all("day completion efficiency reopens", NUMBERS),
        **_all("oil_rate water_rate liquid_rate reservoir_rate", NUMBERS),
        **_all("bhp_limit max_water_cut", OR_NAN),
    },
)


class _StoredBore:
    """A `Form`. Each completion is stored once, and a setting holds its number."""

    def put(self, group: h5py.Group, name: str, value: Bore, paths: Paths) -> None:
        bore = group.create_group(name)
        distinct = dict.fromkeys(setting.completion for setting in value.settings)
        numbers: dict[Completion, Any] = {each: number for number, each in enumerate(distinct)}
        settings = [replace(s, completion=numbers[s.completion]) for s in value.settings]
        VALUE.put(bore, "name", value.name, paths)
        _COMPLETIONS.put(bore, "completions", distinct, paths)
        _SETTINGS.put(bore, "settings", settings, paths)

    def get(self, group: h5py.Group, name: str, paths: Paths) -> Bore:
        bore = group[name]
        completions = _COMPLETIONS.get(bore, "completions", paths)
        settings = _SETTINGS.get(bore, "settings", paths)
        linked = tuple(replace(s, completion=completions[s.completion]) for s in settings)
        return Bore(VALUE.get(bore, "name", paths), linked)


_RESERVOIR: Table = {
    "shape": NUMBERS,
    "cells": Subgroup(Cells, _CELLS),
    "connections": Subgroup(Connections, _all("first second transmissibility", ARRAY)),
    "pvt": Numbered(Subgroup(Pvt, _PVT)),
    "curves": Numbered(Subgroup(Curves, _all("sw krw kro capillary_pressure", ARRAY))),
    "bores": Numbered(_StoredBore()),
}
_SUMMARY: Table = {
    "cells": NUMBERS,
    **_all("active_cells compartments cut_faces pore_volume oil_in_place", VALUE),
    **_all("permeability porosity", Subgroup(Spread, _all("least median most", VALUE))),
}
BUILT_DECK = Subgroup(
    BuiltDeck,
    {
        "reservoir": Subgroup(Reservoir, _RESERVOIR),
        "rock": Subgroup(CellRock, _all("thickness kh equivalent_radius", ARRAY)),
        "summary": Subgroup(ReservoirSummary, _SUMMARY),
        "left_out": Columns(LeftOut, _all("keyword topic place", TEXTS)),
        **_all("tied added", VALUE),
    },
)
