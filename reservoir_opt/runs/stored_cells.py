"""What Flow built of a deck, in HDF5. The stored names are a format: never change one."""

from dataclasses import replace
from typing import Any

import h5py

from reservoir_opt.runs.hdf5 import (
    NUMBERS,
    VALUE,
    Columns,
    Numbered,
    Paths,
    Subgroup,
)
from simulators.deck.built import BuiltDeck, LeftOut
from simulators.reservoir import (
    Bore,
    Completion,
    Reservoir,
    Setting,
)

_COMPLETIONS = Numbered(Subgroup(Completion))
_SETTINGS = Columns(Setting, completion=NUMBERS)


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


_RESERVOIR = Subgroup(Reservoir, bores=Numbered(_StoredBore()))
BUILT_DECK = Subgroup(BuiltDeck, reservoir=_RESERVOIR, left_out=Columns(LeftOut))
