"""A realization in HDF5. The stored names are a format: never change one."""

import h5py

from reservoir_opt.case.case import Realization
from reservoir_opt.runs.hdf5 import (
    NUMBERS,
    TEXTS,
    VALUE,
    Columns,
    Converted,
    Named,
    Paths,
    each,
    layout,
    read,
    write,
)
from reservoir_opt.runs.stored_cells import BUILT_DECK
from simulators.deck.model import Deck
from simulators.maps import MapModel
from simulators.model import FIELD, METRIC, Model, Well

_FROM_ONE = each(NUMBERS, lambda index: index + 1, lambda number: number - 1)
_MODEL = layout(
    Model,
    units=Converted(VALUE, lambda units: units.name, {"metric": METRIC, "field": FIELD}.get),
    wells=Columns(Well, type=Named("kind", TEXTS), i=_FROM_ONE, j=_FROM_ONE),
)
_MAPS = layout(MapModel, " ".join(_MODEL))
_DECK = layout(Deck, " ".join([*_MODEL, "files"]), built=BUILT_DECK)
_REALIZATION = layout(Realization, "model")


class StoredRealization:
    """A `Form`. Its model's fields stand beside its own, and a deck's in the subgroup `deck`."""

    def put(self, group: h5py.Group, name: str, value: Realization, paths: Paths) -> None:
        member, model = group.create_group(name), value.model
        write(member, _REALIZATION, value, paths)
        write(member, _MODEL, model, paths)
        if not isinstance(model, Deck):
            write(member, _MAPS, model, paths)
            return
        write(deck := member.create_group("deck"), _DECK, model, paths)
        TEXTS.put(deck, "include_names", model.files, paths)
        TEXTS.put(deck, "include_paths", map(paths.stored, model.files.values()), paths)

    def get(self, group: h5py.Group, name: str, paths: Paths) -> Realization:
        member = group[name]
        return Realization(**read(member, _REALIZATION, paths), model=_read_model(member, paths))


def _read_model(group: h5py.Group, paths: Paths) -> Model:
    shared = read(group, _MODEL, paths)
    if "deck" not in group:
        return MapModel(**shared, **read(group, _MAPS, paths))
    deck = group["deck"]
    names, places = (TEXTS.get(deck, key, paths) for key in ("include_names", "include_paths"))
    files = dict(zip(names, map(paths.found, places), strict=True))
    return Deck(**shared, **read(deck, _DECK, paths), files=files)
