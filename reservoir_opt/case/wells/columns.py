"""The wells table's columns, and the usual spellings in it."""

import re
from dataclasses import replace

from reservoir_opt.case.wells.status import STATUS
from reservoir_opt.readers.headers import Column, in_any_order, squeezed
from reservoir_opt.readers.rows import Row, has_no_value
from reservoir_opt.readers.size_limits import MAX_TABLE_ROWS
from reservoir_opt.readers.source import Source
from reservoir_opt.readers.tables import read_table
from simulators.model import Control, WellKind

NAME_SPELLINGS = "name, well, well name, wells, well id, wellbore, wellbore name, well identifier"
_SIDES = {"min": "min,minimum", "max": "max,maximum,limit,cap,constraint,capacity"}
_BHP = "bhp,fbhp,bhfp,pwf,bottom hole pressure,flowing bhp,flowing bottom hole pressure"


def _axis(axis: str, compass: str, line: str) -> Column:
    forms = "{} coord, {} coordinate, {} pos, {} position, {} loc, {} location, utm {}, {} utm"
    top = in_any_order("surface,surf,well head,top hole,shl,wh", f"{axis},{compass}ing", ",coord")
    plain = f"{forms.replace('{}', axis)}, coord {axis}, {compass}, {compass}ing, utm {compass}ing"
    return Column(axis, f"{plain}, {top}, {line} utm, wlb {line} utm")


def _bottom(axis: str, compass: str) -> Column:
    where = "bottom,bottom hole,bot,btm,btm hole,bh,bhl,td,toe,bottom hole location,subsurface"
    spellings = in_any_order(where, f"{axis},{compass},{compass}ing", ",coord,coordinate,utm")
    return Column(f"bottom_{axis}", f"{spellings}, bh {compass[0]}, bhl {compass[0]}, {axis}b")


def _rate_limits(phase: str, spellings: str) -> list[Column]:
    key = "_".join(filter(None, ("{}", phase, "rate")))
    return [
        Column(key.format(side), in_any_order(words, spellings, ",rate" if phase else "rate"))
        for side, words in _SIDES.items()
    ]


def _unkept(phase: str, spellings: str) -> list[Column]:
    why = (
        f"A well's target is its liquid or its injected water, so a limit on its {phase} is not "
        "kept. Limit its liquid rate or, in a deck, give the limit there."
    )
    return [
        replace(column, numeric=False, lenient=True, unread=why)
        for column in _rate_limits(phase, spellings)
    ]


X, Y = _axis("x", "east", "ew"), _axis("y", "north", "ns")
BOTTOM_X, BOTTOM_Y = _bottom("x", "east"), _bottom("y", "north")
CELL_I = Column("i", "i index, cell i, grid i, i cell, ix")
CELL_J = Column("j", "j index, cell j, grid j, j cell, iy, jy")
PERIOD = Column("period", "period no, period number, control period")
START = Column(
    "start",
    "date from, valid from, date start, "
    + in_any_order(
        "start,startup,from,begin,on stream,online,open,opening,effective,first oil,"
        "first production,first prod,on production,on prod,production start,in service",
        "date",
    )
    + ", startup, first oil, first production, production start, start year",
    numeric=False,
    unit_like="days",
)
END = Column(
    "end",
    "until, valid to, stop, end year, "
    + in_any_order("end,to,stop,shut,shut in,close,abandon,abandonment,p&a,plug,cop", "date")
    + ", abandoned date, date abandoned, plugged date, date plugged",
    numeric=False,
    unit_like="days",
)
CONTROL = Column("control", "control type, control mode, mode", numeric=False)
_NAME = Column("name", f"{NAME_SPELLINGS}, wlb wellbore name", required=True, numeric=False)
_TYPE = Column("type", "well type, kind, role, purpose, function, wlb purpose", numeric=False)
_SYMBOL = Column("symbol", "well symbol", numeric=False, instead_of="type", lenient=True)
_PLACES = ",surface,bottom hole,bh"
_POSITION = (
    *(X, Y, BOTTOM_X, BOTTOM_Y, CELL_I, CELL_J),
    *(
        Column(key, in_any_order(_PLACES, also), numeric=False, lenient=True, unread="")
        for key, also in (("latitude", "latitude,lat"), ("longitude", "longitude,long,lon"))
    ),
)
_BORE = (
    Column("radius", "rw, well radius, wellbore radius"),
    Column("diameter", "well diameter, wellbore diameter"),
    Column("skin", "skin factor"),
)
_ALONG_PATH = tuple(
    replace(column, numeric=False, lenient=True, meaning="the order of a well's rows")
    for column in (
        Column("md", "measured depth, depth md, top md, md top, mdkb, md rkb, mdrt"),
        Column("depth", "tvd, tvdss, tvd ss, tvdkb, tvd msl, z, k, layer", unit_like="m"),
        Column("point", "station, node, position, zone, perforation"),
    )
)
_BY_STAGE = (
    STATUS,
    Column("lower", "lower bound, lower limit, min, minimum, min target, lb"),
    Column("upper", "upper bound, upper limit, max, maximum, max target, ub"),
    *(replace(c, also=f"{c.also}, q{c.key[:3]}, {c.key[:3]}q") for c in _rate_limits("", ",flow")),
    *_rate_limits(
        "liquid", "liquid,liq,lrat,wlpr,ql,gross,fluid,liquid production,production,prod"
    ),
    *_rate_limits("injection", "injection,inj,water injection,water inj,winj,wir,wwir,qinj,qwi"),
    *_rate_limits("water", "water,wrat,qw"),
    Column("min_bhp", in_any_order("min,minimum", _BHP)),
    Column("max_bhp", in_any_order("max,maximum", _BHP)),
)
_OTHERS = (
    CONTROL,
    *(replace(column, lenient=True) for column in (START, END)),
    replace(PERIOD, maybe_words=True),
    Column("bhp_limit", f"pressure limit, {in_any_order('limit,constraint', _BHP)}"),
    Column("initial", "initial target, initial value, start target"),
    Column("initial_rate"),
    Column("initial_bhp"),
    Column("least_rate", "least stable rate, min stable rate, minimum stable rate, turndown rate"),
    Column("max_water_cut", in_any_order("max,maximum,limit", "water cut,wct,wc,wcut,wwct,bsw")),
    *_unkept("oil", "oil,orat,qo,oil production"),
    *_unkept("gas", "gas,grat,qg,gas production"),
)
POSITION, ALONG_PATH, BY_STAGE = (
    tuple(column.key for column in columns) for columns in (_POSITION, _ALONG_PATH, _BY_STAGE)
)
_KINDS: dict[WellKind, str] = {
    "injector": "injector injectors injection inject inj i wi iw winj wateri waterinj "
    "waterinjector waterinjection injectorwater injectionwater injectionwell "
    "waterinjectionwell injwater wiw",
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
_OTHER_FLUID = re.compile(
    r"\b(gas(?! ?lift)(s|inj\w*)?|gaz|g ?inj|gi|[sf]?wag|co ?2|carbon dioxide|n2|nitrogen|air|"
    r"steam|vapou?r|solvent|miscible|lpg|polymer|surfactant|foam|cuttings|disposal|swd)\b|газ|注气"
)
_PROPER_NAMES = re.compile("operator|company|owner|licen|field")  # such as "North Oil & Gas"
_FLUID_HEADER = re.compile(r"fluid|phase|content|injectant|medium|product$|inj.*type")


def read_wells_table(
    source: Source,
    *,
    for_deck: bool = False,
    needs_types: bool = True,
    first_year: int | None = None,
) -> list[Row]:
    """Its rows as they are: a well may have several. A deck knows its wells' types already."""
    placing: tuple[Column, ...] = (*_POSITION, *_BORE)
    if for_deck:
        why = "The wells' positions, radii and skins come from the deck, not from here."
        placing = tuple(replace(c, unread=why) if c.unread is None else c for c in placing)
    kind = replace(_TYPE, required=needs_types and not for_deck)
    columns = (_NAME, kind, _SYMBOL, *placing, *_ALONG_PATH, *_BY_STAGE, *_OTHERS)
    return read_table(source, columns, MAX_TABLE_ROWS, first_year)


def kind_in(row: Row) -> WellKind | None:
    """From the type or, without one, from a symbol in words, such as Petrel's `(3) Oil`."""
    text = row.text("type") or re.sub(r"\d", "", row.text("symbol"))
    return _KIND_OF.get(squeezed(text))


def other_fluid(row: Row, kind: WellKind) -> str:
    """Where the row says that an injector injects no water, or that a producer is a gas well."""
    for header, cell in zip(map(str, row.layout.header), map(str, row.cells), strict=False):
        words, named = (re.sub(r"[\W_]+", " ", text[:200].casefold()) for text in (cell, header))
        of_fluid = bool(_FLUID_HEADER.search(named))
        if kind == "producer":
            found = of_fluid and words in ("gas", "g", "dry gas", "gas condensate")
        elif "inj" in named and _OTHER_FLUID.search(named):  # a rate of it, or a tick
            found = words.strip("0 ") not in ("", "no", "n", "false") and not has_no_value(cell)
        else:
            found = bool(_OTHER_FLUID.search(words)) or (of_fluid and words in ("g", "oil"))
        if found and not _PROPER_NAMES.search(named):
            return f'"{cell[:40]}" under "{header[:40]}"'
    return ""


def control_in(row: Row) -> Control | None:
    text = row.text("control")
    if squeezed(text) and squeezed(text) not in _CONTROL_OF:
        raise row.error(f'there is no control "{text}". Write rate or bhp.')
    return _CONTROL_OF.get(squeezed(text))
