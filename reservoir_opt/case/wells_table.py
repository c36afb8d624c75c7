"""The wells table: its columns, the usual spellings in it, and where it puts a well."""

from dataclasses import replace

from reservoir_opt.case.grid.positions import Misplaced, locate
from reservoir_opt.readers.headers import Column, squeezed
from reservoir_opt.readers.rows import Row
from reservoir_opt.readers.size_limits import MAX_WELLS
from reservoir_opt.readers.source import Source
from reservoir_opt.readers.tables import read_table
from simulators.maps import Grid
from simulators.model import Control, Units, Well, WellKind

NAME_SPELLINGS = "name, well, well name, wells, well id, wellbore, wellbore name, well identifier"


def _axis(axis: str, compass: str) -> Column:
    forms = "{} coord, {} coordinate, {} pos, {} position, {} loc, {} location, utm {}, {} utm"
    forms += ", surface {}, well head {}, coord {}"
    return Column(axis, f"{forms.replace('{}', axis)}, {compass}, {compass}ing, utm {compass}ing")


X, Y = _axis("x", "east"), _axis("y", "north")
CELL_I = Column("i", "i index, cell i, grid i, i cell, ix")
CELL_J = Column("j", "j index, cell j, grid j, j cell, iy, jy")
_NAME = Column("name", NAME_SPELLINGS, required=True, numeric=False)
_TYPE = Column("type", "well type, kind, role, purpose, function", required=True, numeric=False)
_OPTIONAL = (
    X,
    Y,
    CELL_I,
    CELL_J,
    Column("control", "control type, control mode, mode", numeric=False),
    Column("lower", "lower bound, lower limit, min, minimum, min target, lb"),
    Column("upper", "upper bound, upper limit, max, maximum, max target, ub"),
    Column("min_rate", "rate min, minimum rate"),
    Column("max_rate", "rate max, maximum rate"),
    Column("min_bhp", "bhp min, minimum bhp"),
    Column("max_bhp", "bhp max, maximum bhp"),
    Column("bhp_limit", "limit bhp, pressure limit, bhp constraint"),
    Column("radius", "rw, well radius, wellbore radius"),
    Column("diameter", "well diameter, wellbore diameter"),
    Column("skin", "skin factor"),
    Column("initial", "initial target, initial value, start target"),
    Column("initial_rate"),
    Column("initial_bhp"),
)
_KINDS: dict[WellKind, str] = {
    "injector": "injector injectors injection inject inj i wi iw winj wateri waterinj "
    "waterinjector waterinjection injectorwater injectionwater injectionwell",
    "producer": "producer producers production produce prod pro prd p op po oil oilprod "
    "oilproducer oilproduction produceroil productionoil productionwell oilwell",
}
_CONTROLS: dict[Control, str] = {
    "rate": "rate rates lrat liquid liquidrate liq wrat waterrate injectionrate ratecontrol",
    "bhp": "bhp pressure bottomholepressure bhpcontrol",
    "deck": "deck",
}
_KIND_OF = {word: kind for kind, words in _KINDS.items() for word in words.split()}
_CONTROL_OF = {word: control for control, words in _CONTROLS.items() for word in words.split()}


def read_wells_table(source: Source, *, for_deck: bool = False) -> list[Row]:
    """Rows with distinct names. A deck knows its wells' types already."""
    rows = read_table(source, (_NAME, replace(_TYPE, required=not for_deck), *_OPTIONAL), MAX_WELLS)
    lines: dict[str, int] = {}
    for row in rows:
        name = row.text("name")
        if not name:
            raise row.error("the well has no name. Give it one, or remove the row.")
        if any(character < " " for character in name):
            raise row.error(f"the name {name[:40]!r} has a control character. Remove it.")
        if lines.setdefault(name, row.line) != row.line:
            raise row.error(
                f'the name "{name}" is repeated from {row.cite(lines[name])}. Rename one.'
            )
    return rows


def kind_in(row: Row) -> WellKind:
    kind = _KIND_OF.get(squeezed(row.text("type")))
    if kind is None:
        raise row.error(
            f'{row.text("name")} has the type "{row.text("type")}". '
            "Write injector or producer, or remove the row."
        )
    return kind


def control_in(row: Row) -> Control | None:
    text = row.text("control")
    if squeezed(text) and squeezed(text) not in _CONTROL_OF:
        raise row.error(f'there is no control "{text}". Write rate or bhp.')
    return _CONTROL_OF.get(squeezed(text))


def target_unit(control: Control, units: Units) -> str:
    return units.pressure if control == "bhp" else units.rate


def placed_well(row: Row, grid: Grid, units: Units) -> Well:
    """The row's well in its cell, as yet without a control."""
    name, kind = row.text("name"), kind_in(row)
    position = row.number("x", units.length), row.number("y", units.length)
    i, j = (None if row.number(key) is None else row.whole(key) for key in "ij")
    try:
        return Well(name, kind, *locate(grid.frame, units.length, *position, i, j), "deck")
    except Misplaced as fault:
        raise row.error(f"{name} {fault}") from None
