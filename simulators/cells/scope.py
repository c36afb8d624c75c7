"""What in a deck the built-in simulator cannot model.

A keyword counts as modelled only if it is listed here, so an unknown one is never ignored.
"""

import math
import re
from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase

from simulators.deck.block import Block, Record, item, to_float, word
from simulators.deck.built import LeftOut
from simulators.deck.text import DeckText
from simulators.flow.arguments import switched_off
from simulators.flow.options import FlowOptions
from simulators.reservoir import MOST_CELLS

REMEDY = "Use --simulator flow."

# Output, array sizes and the settings of Flow's solvers, in any section.
_WITHOUT_PHYSICS = """
    TITLE ECHO NOECHO WARN NOWARN MESSAGES MESSAGE DEBUG COLUMNS EXTRAPMS NOSIM INIT NOGGF GRIDFILE
    UNIFIN UNIFOUT MULTIN MULTOUT FMTIN FMTOUT NOINSPEC NORSSPEC SAVE FILLEPS OUTSOL SUMTHIN
    NUMRES NSTACK NUPCOL MEMORY PARALLEL CPR IMPLICIT TUNING TUNINGDP NEXTSTEP NEXT ZIPPY2
    WSEGITER WRFT WRFTPLT WPAVE WWPAVE MONITOR NOMONITO FILEUNIT RPT.* .*DIMS? BOX ENDBOX SKIPREST
    FULLIMP TUNING[HLS] MINNPCOL PARAOPTS BIGMODEL LICENSES MESSOPTS MESSSRVC MSGFILE NMESSAGE
    NOWARNEP WELDEBUG EPSDEBUG INSPEC RSSPEC NRSOUT UNIFOUTS UNIFSAVE OFM FORMFEED RUNSUM EXCEL
    SEPARATE UDQPARAM ACTPARAM
"""
_OPERATORS = (
    *("EQUALS", "ADD", "MULTIPLY", "MAXVALUE", "MINVALUE", "OPERATE"),
    *("EQUALREG", "ADDREG", "MULTIREG", "OPERATER"),
)
_WITH_OPTIONS = ("SATOPTS", "ROCKOPTS", "COMPDAT", "WELSPECS", "WHISTCTL", "WECON", "GEFAC")
_COPIES = ("COPY", "COPYBOX", "COPYREG")
_MULTIPLIERS = "MULT[XYZ]-? MULTPV MULTFLT MULTREGT MULTREGP"
# Whatever these do is in the pore volumes, transmissibilities and state that Flow writes.
_MODELLED = {
    "RUNSPEC": """
        DIMENS METRIC FIELD OIL WATER START GRIDOPTS EQLOPTS ROCKOPTS SATOPTS NONNC NEWTRAN BLACKOIL
        CART TRACERS PETOPTS
    """,
    "GRID": f"""
        SPECGRID COORD COORDSYS ZCORN ADDZCORN GDFILE IMPORT D[XYZ]V? DEPTHZ TOPS ACTNUM MAPAXES
        MAPUNITS GRIDUNIT GDORIENT PORO NTG PERM[XYZ] {_MULTIPLIERS} FAULTS NNC PINCH.* NOPINCH
        MINPV MINPVV MINPVFIL MINPORV DZNET NEWTRAN OLDTRAN NONNC MULTNUM FLUXNUM OPERNUM FIP.*
    """,
    "EDIT": f"PORV DEPTH TRAN[XYZ] {_MULTIPLIERS} EDITNNC EDITNNCR IMPORT",
    # The second line acts only beside gas or heat.
    "PROPS": """
        DENSITY GRAVITY PVDO PVCDO PVTW ROCK ROCKOPTS SWOF SWFN SOF2 TRACER
        STONE[12]? STCOND RTEMPA?
    """,
    "REGIONS": "SATNUM IMBNUM PVTNUM EQLNUM MULTNUM FLUXNUM OPERNUM FIP.*",
    "SOLUTION": "EQUIL PRESSURE SWAT DATUM DATUMRX? RTEMPA? TBLK.* TVDP.*",
    "SUMMARY": ".*",
    "SCHEDULE": """
        DATES TSTEP WELSPECS COMPDAT COMPORD COMPLUMP WPIMULT WPAVEDEP WLIST GRUPTREE WCONPROD
        WCONINJE WCONHIST WCONINJH WHISTCTL WELTARG WTMULT WELOPEN WEFAC GEFAC WECON WTEST
        WTRACER
    """,
}
# Only for the wording. These are left out because they are not above.
_TOPICS = {
    "gas": "GAS DISGAS VAPOIL PVT[OG] PVDG SGOF SGFN SLGOF SOF3 SGAS R[SV] R[SV]VD PBVD DR[SV]DT",
    "aquifers": "AQ.*",
    "end-point scaling": "ENDSCALE SCALECRS I?SO?[WG](L|U|CR) I?KR[WOG].* I?PC[WG] SWATINIT",
    "hysteresis": "EHYSTR",
    "LET curves": "S[WG]OFLET",
    "lift tables": "VFP.* WVFP.* WLIFT.* LIFTOPT GLIFTOPT",
    "group control": "GCON.* GECON GPMAINT GUIDERAT WGRUPCON",
    "networks": "NETWORK GRUPNET BRANPROP NODEPROP NETBALAN",
    "actions": "ACTION.* ENDACTIO PYACTION UD[QT].*",
    "polymer": "W?POLYMER PLY.* PLMIXPAR",
    "heat": "THERMAL TEMP",
    "solvent": "W?SOLVENT",
    "salt": "BRINE W?SALT.* PVTWSALT BDENSITY",
    "multisegment wells": "WELSEGS COMPSEGS WSEG.*",
    "rock compaction": "ROCKCOMP ROCKTAB ROCK2D.* ROCKWNOD",
    "threshold pressures": "THPRES.*",
    "dual porosity": "DUALPORO DUALPERM",
    "local grids": "LGR CARFIN ENDFIN",
    "open boundaries": "BC BCCON BCPROP",
}
# With these, or an unknown keyword, a well can change what another does though no rock joins them.
_TYING = ("", "group control", "networks", "actions", "aquifers", "local grids", "a follow-on well")


def _pattern(words: str) -> re.Pattern[str]:
    return re.compile("|".join(words.split()))


_ANYWHERE = " ".join([_WITHOUT_PHYSICS, *_OPERATORS, *_COPIES])
_KNOWN = {name: _pattern(f"{name} {words} {_ANYWHERE}") for name, words in _MODELLED.items()}
_TOPIC_OF = {topic: _pattern(words) for topic, words in _TOPICS.items()}


def keywords_left_out(blocks: Iterable[Block]) -> list[LeftOut]:
    """In the deck's order. Of the schedule, give only what lies before the periods' end."""
    found = []
    for block in blocks:
        if not block.keyword or block.file is None:
            continue
        known = _KNOWN.get(block.section or "RUNSPEC", _KNOWN["RUNSPEC"])
        for name in (block.keyword, *_arrays_set(block)):
            if not known.fullmatch(name):
                topic = next((t for t, words in _TOPIC_OF.items() if words.fullmatch(name)), "")
                found.append(left_out(block, topic, name))
        found += [left_out(block, topic) for topic in _items_left_out(block)]
    return found


def arguments_left_out(options: FlowOptions) -> list[LeftOut]:
    """Flow's other arguments only steer its solvers."""
    flag = "--enable-gravity"
    entry = LeftOut(f"{flag}=false", "flow without gravity", "simulator.arguments")
    return [entry] if switched_off(flag, options) else []


def ties_wells(found: Iterable[LeftOut]) -> bool:
    return any(entry.topic in _TYING for entry in found)


def left_out(block: Block, topic: str, keyword: str = "") -> LeftOut:
    place = f"{block.file.name}, line {block.line}" if block.file else ""
    return LeftOut(keyword or block.keyword, topic, place)


def size_refusal(cells: float) -> str | None:
    if cells <= MOST_CELLS:
        return None
    return (
        f"the built-in simulator runs up to {MOST_CELLS:,} active cells, and the deck has "
        f"{cells:,.0f}. {REMEDY}"
    )


def fewest_active_cells(text: DeckText, limit: int | None = None) -> float:
    """Past the limit, the count that ACTNUM leaves. No array is expanded, so any size is quick."""
    dimens = text.find("DIMENS", "SPECGRID")
    if dimens is None:
        return 0
    cells = math.prod(to_float(item(dimens.records[0], k), dimens) for k in (1, 2, 3))
    grid = text.section("GRID")
    if cells <= (limit or MOST_CELLS):
        return 0
    if any(b.keyword in ("GDFILE", "IMPORT") or "ACTNUM" in _arrays_set(b) for b in grid):
        return 0  # only Flow can tell
    for block in grid:
        if block.keyword == "ACTNUM":
            cells -= sum(repeats[values == 0].sum() for repeats, values in block.runs())
            break
    return cells


def _arrays_set(block: Block) -> list[str]:
    if block.keyword not in (*_OPERATORS, *_COPIES):
        return []
    return [word(record, 2 if block.keyword in _COPIES else 1) for record in block.records]


def _items_left_out(block: Block) -> Iterator[str]:
    """Of keywords that are modelled with their usual items."""
    if block.keyword not in _WITH_OPTIONS:
        return
    for record in block.records:
        match block.keyword:
            case "SATOPTS" if any(record):
                hysteresis = any((value or "").upper().startswith("HYSTER") for value in record)
                yield "hysteresis" if hysteresis else "its options"
            case "ROCKOPTS" if not _are(record, {1: "PRESSURE", 2: "NOSTORE", 3: "PVTNUM"}):
                yield "its options"
            case "COMPDAT" if _is_set(record, 7, block):
                yield "a connection's own saturation table"
            case "WELSPECS" if _is_set(record, 11, block):
                yield "a well's own PVT table"
            case "WHISTCTL" if not _are(record, {2: "NO"}):
                yield "ending the run"
            case "GEFAC" if fnmatchcase("FIELD", word(record, 1)):
                if to_float(word(record, 2, "1"), block) != 1:
                    yield "downtime of the group FIELD"  # Flow applies it to its totals alone
            case "WECON":
                yield from _economic_limits_left_out(record, block)


def _economic_limits_left_out(record: Record, block: Block) -> Iterator[str]:
    if any(_is_set(record, number, block) for number in (2, 3, 5, 6, 11, 13, 14, 15, 16)):
        yield "a limit other than the water cut"
    if _is_set(record, 4, block) and word(record, 7, "NONE") not in ("WELL", "NONE"):
        yield "workovers"
    if not _are(record, {8: "NO"}):
        yield "ending the run"
    if word(record, 9).strip("'"):
        yield "a follow-on well"


def _are(record: Record, defaults: dict[int, str]) -> bool:
    return all(word(record, number, usual) == usual for number, usual in defaults.items())


def _is_set(record: Record, number: int, block: Block) -> bool:
    """0 is the default, and a name is a UDQ."""
    value = word(record, number, "0")
    return value[:1].isalpha() or to_float(value, block) > 0
