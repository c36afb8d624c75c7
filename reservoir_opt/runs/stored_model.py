"""A realization in HDF5. The stored names are a format: never change one."""

import datetime

import h5py

from reservoir_opt.case.case import Realization
from reservoir_opt.runs.hdf5 import (
    ARRAY,
    NUMBERS,
    OR_NAN,
    PATH,
    TEXTS,
    VALUE,
    Columns,
    Converted,
    Named,
    Paths,
    Subgroup,
    Table,
    each,
    read,
    write,
)
from reservoir_opt.runs.stored_cells import BUILT_DECK
from simulators.deck.model import Deck
from simulators.maps import Fluid, Grid, MapModel, RelPerm
from simulators.model import FIELD, METRIC, Model, PlanView, Schedule, Well

_FROM_ONE = each(NUMBERS, lambda index: index + 1, lambda number: number - 1)
_DATE = Converted(VALUE, datetime.date.isoformat, datetime.date.fromisoformat)

_WELL: Table = {
    "name": TEXTS,
    "type": Named("kind", TEXTS),
    "control": TEXTS,
    "i": _FROM_ONE,
    "j": _FROM_ONE,
    "x": NUMBERS,
    "y": NUMBERS,
    "bhp_limit": OR_NAN,
    "radius": NUMBERS,
    "skin": NUMBERS,
    "max_water_cut": OR_NAN,
}
_MODEL: Table = {
    "units": Converted(VALUE, lambda units: units.name, {"metric": METRIC, "field": FIELD}.get),
    "wells": Columns(Well, _WELL),
    "schedule": Subgroup(Schedule, {"start": _DATE, "report_step": VALUE, "periods": NUMBERS}),
}
_GRID: Table = {
    "dx": VALUE,
    "dy": VALUE,
    "rock_compressibility": VALUE,
    "origin": NUMBERS,
    "rotation": VALUE,
    "mirrored": VALUE,
    "thickness": ARRAY,
    "permx": ARRAY,
    "permy": ARRAY,
    "porosity": ARRAY,
    "net_to_gross": ARRAY,
    "active": ARRAY,
    "multx": ARRAY,
    "multy": ARRAY,
}
_FLUID = Subgroup(Fluid, {"viscosity": VALUE, "compressibility": VALUE, "volume_factor": VALUE})
_MAPS: Table = {
    "grid": Subgroup(Grid, _GRID),
    "oil": _FLUID,
    "water": _FLUID,
    "relperm": Subgroup(RelPerm, {"sw": ARRAY, "krw": ARRAY, "kro": ARRAY}),
    "initial_pressure": VALUE,
    "initial_water_saturation": ARRAY,
}
_PLAN_VIEW: Table = dict.fromkeys(
    ("x", "y", "permeability", "faults", "bores", "bore_wells"), ARRAY
)
_DECK: Table = {
    "path": PATH,
    "controls_include": VALUE,
    "guessed": TEXTS,
    "convertible": TEXTS,
    "plan_view": Subgroup(PlanView, _PLAN_VIEW),
    "built": BUILT_DECK,
}
_REALIZATION: Table = {"name": VALUE, "weight": VALUE}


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
