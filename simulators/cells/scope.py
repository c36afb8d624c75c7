"""What in a deck the built-in simulator cannot model.

A keyword counts as modelled only if it is listed here, so an unknown one is never ignored.
"""

import math
import re
from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase

from simulators.deck.block import Block, Record, item, to_float, word
from simulators.deck.built import LeftOut
from simulators.deck.operators import OPERATORS, arrays_set
from simulators.deck.text import DeckText
from simulators.flow.arguments import switched_off
from simulators.flow.options import FlowOptions
from simulators.reservoir import MOST_CELLS

REMEDY = "Use --simulator flow."

# Output, array sizes, the settings of solvers and what Flow ignores, in any section.
_WITHOUT_PHYSICS = """
    TITLE ECHO NOECHO WARN NOWARN MESSAGES MESSAGE DEBUG COLUMNS EXTRAPMS NOSIM INIT NOGGF GRIDFILE
    UNIFIN UNIFOUT MULTIN MULTOUT FMTIN FMTOUT NOINSPEC NORSSPEC SAVE FILLEPS OUTSOL SUMTHIN
    NUMRES NSTACK NUPCOL MEMORY PARALLEL CPR IMPLICIT TUNING TUNINGDP NEXTSTEP NEXT ZIPPY2
    WSEGITER WRFT WRFTPLT WPAVE WWPAVE MONITOR NOMONITO FILEUNIT RPT.* .*DIMS? BOX ENDBOX SKIPREST
    FULLIMP TUNING[HLS] MINNPCOL PARAOPTS BIGMODEL LICENSES MESSOPTS MESSSRVC MSGFILE NMESSAGE
    NOWARNEP WELDEBUG EPSDEBUG INSPEC RSSPEC NRSOUT UNIFOUTS UNIFSAVE OFM FORMFEED RUNSUM EXCEL
    SEPARATE UDQPARAM ACTPARAM OPTIONS ZIPP2OFF VECTABLE NOCASC WLIMTOL
"""
_WITH_UDQS = ("WCONPROD", "WCONINJE", "WELTARG", "WTMULT", "WEFAC")
_UDQ = re.compile(r"[FGW]U\w+", re.IGNORECASE)
_WITH_OPTIONS = (
    *_WITH_UDQS,
    "EQLOPTS",
    "SATOPTS",
    "WHISTCTL",
    "WECON",
    "GEFAC",
    "GCONPROD",
    "GCONINJE",
)
_MULTIPLIERS = "MULT[XYZ]-? MULTPV MULTFLT MULTREGT MULTREGP"
# Whatever these do is in the pore volumes, transmissibilities and state that Flow writes.
_MODELLED = {
    "RUNSPEC": """
        DIMENS METRIC FIELD OIL WATER START GRIDOPTS EQLOPTS ROCKOPTS SATOPTS NONNC NEWTRAN BLACKOIL
        CART TRACERS PETOPTS GAS DISGAS VAPOIL ENDSCALE
    """,
    "GRID": f"""
        SPECGRID COORD COORDSYS ZCORN ADDZCORN GDFILE IMPORT D[XYZ]V? DEPTHZ TOPS ACTNUM MAPAXES
        MAPUNITS GRIDUNIT GDORIENT PORO NTG PERM[XYZ] {_MULTIPLIERS} FAULTS NNC PINCH.* NOPINCH
        MINPV MINPVV MINPVFIL MINPORV DZNET NEWTRAN OLDTRAN NONNC MULTNUM FLUXNUM OPERNUM FIP.*
        AQUNUM AQUCON AQUANCON AQUCT JFUNC
    """,
    "EDIT": f"PORV DEPTH TRAN[XYZ] {_MULTIPLIERS} EDITNNC EDITNNCR IMPORT",
    # The last two lines act only beside free gas, hysteresis or heat.
    "PROPS": """
        DENSITY GRAVITY PVDO PVCDO PVTW ROCK ROCKOPTS SWOF SWFN SOF2 TRACER PVTO SOF3 AQUTAB AQUCT
        SCALECRS TOLCRIT SW(L|CR|U) SOWCR KRWR? KRO KRORW PCW SWATINIT PPCWMAX
        PVDG PVTG SGOF SGFN SLGOF SGOFLET SG(L|CR|U) SOGCR KRGR? KRORG PCG STONE[12]? STONE1EX
        EHYSTR IS[WG](L|CR|U) ISO[WG]CR IKR[WG]R? IKRO(R[WG])? IPC[WG] STCOND RTEMP(A|VD)? TEMPVD
    """,
    "REGIONS": "SATNUM IMBNUM PVTNUM ROCKNUM ENDNUM EQLNUM MULTNUM FLUXNUM OPERNUM FIP.*",
    "SOLUTION": """
        EQUIL PRESSURE SWAT SGAS SOIL R[SV] R[SV]VD P[BD]VD THPRES AQUFETP AQUCT AQUANCON DATUM
        DATUMRX? RTEMP(A|VD)? TEMPVD TEMPI TBLK.* TVDP.*
    """,
    "SUMMARY": ".*",
    # The last two lines act only through a well's or a group's controls, free gas or heat.
    "SCHEDULE": """
        DATES TSTEP WELSPECS COMPDAT COMPORD COMPLUMP WPIMULT WPAVEDEP WLIST GRUPTREE WCONPROD
        WCONINJE WCONHIST WCONINJH WHISTCTL WELTARG WTMULT WELOPEN WEFAC GEFAC WECON WTEST
        WTRACER WELTRAJ COMPTRAJ CSKIN
        VFPPROD VFPINJ VFPCHK WVFPEXP WVFPDP GCONPROD GCONINJE GUIDERAT WGRUPCON
        DR[SV]DTR? VAPPARS WTEMP WINJTEMP UDQ UDT
    """,
}
# Only for the wording. These are left out because they are not above.
_TOPICS = {
    "this kind of aquifer": "AQ.*",
    "this kind of end-point scaling": "EN[PK].* I?SO?[WG](L|U|CR).+ I?KR[WOG].* JFUNCR",
    "LET curves": "SWOFLET",
    "gas lift": "WLIFT.* LIFTOPT GLIFTOPT",
    "group control": "GCON.* GECON GPMAINT",
    "networks": "NETWORK GRUPNET BRANPROP NODEPROP NETBALAN",
    "actions": "ACTION.* ENDACTIO PYACTION",
    "polymer": "W?POLYMER PLY.* PLMIXPAR",
    "heat": "THERMAL TEMP",
    "solvent": "W?SOLVENT",
    "salt": "BRINE W?SALT.* PVTWSALT BDENSITY",
    "multisegment wells": "WELSEGS COMPSEGS WSEG.*",
    "rock compaction": "ROCKCOMP ROCKTAB ROCK2D.* ROCKWNOD",
    "threshold pressures by fault": "THPRESFT",
    "dual porosity": "DUALPORO DUALPERM",
    "local grids": "LGR CARFIN ENDFIN",
    "open boundaries": "BC BCCON BCPROP",
}
# With these, or an unknown keyword, a well can change what another does though no rock joins them.
_TYING = (
    "",
    "group control",
    "networks",
    "actions",
    "a limit that a UDQ gives",
    "gas lift",
    "local grids",
    "a follow-on well",
)


def _pattern(words: str) -> re.Pattern[str]:
    return re.compile("|".join(words.split()))


_ANYWHERE = " ".join([_WITHOUT_PHYSICS, *OPERATORS])
_KNOWN = {name: _pattern(f"{name} {words} {_ANYWHERE}") for name, words in _MODELLED.items()}
_TOPIC_OF = {topic: _pattern(words) for topic, words in _TOPICS.items()}


def keywords_left_out(blocks: Iterable[Block]) -> list[LeftOut]:
    """In the deck's order. Of the schedule, give only what lies before the periods' end."""
    found = []
    for block in blocks:
        if not block.keyword or block.file is None:
            continue
        known = _KNOWN.get(block.section or "RUNSPEC", _KNOWN["RUNSPEC"])
        for name in (block.keyword, *arrays_set(block)):
            if not known.fullmatch(name):
                topic = next((t for t, words in _TOPIC_OF.items() if words.fullmatch(name)), "")
                found.append(left_out(block, topic, name))
        found += [left_out(block, topic) for topic in _items_left_out(block)]
    return found


def unlike(text: DeckText) -> str:
    """A clause that says why no oil-water model is near the deck, if its phases show that."""
    phases = {block.keyword for block in text.before("GRID")}
    for phase in ("OIL", "WATER"):
        if phase not in phases:
            return f"the deck has no {phase.lower()} phase"
    return "the deck stores CO2 in brine, and has no oil" * ("CO2STORE" in phases)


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
    if any(b.keyword in ("GDFILE", "IMPORT") or "ACTNUM" in arrays_set(b) for b in grid):
        return 0  # only Flow can tell
    for block in grid:
        if block.keyword == "ACTNUM":
            cells -= sum(repeats[values == 0].sum() for repeats, values in block.runs())
            break
    return cells


def _items_left_out(block: Block) -> Iterator[str]:
    """Of keywords that are modelled with their usual items."""
    if block.keyword not in _WITH_OPTIONS:
        return
    for record in block.records:
        match block.keyword:
            case "SATOPTS" if any(record):
                hysteresis = any((value or "").upper().startswith("HYSTER") for value in record)
                yield "hysteresis" if hysteresis else "curves that vary with direction or tension"
            case "GCONPROD" if not _are(record, dict.fromkeys((2, 7, 11, 12, 13), "NONE")):
                yield "group control"
            case "GCONINJE" if not _are(record, {3: "NONE"}) or any(record[3:7]):
                yield "group control"
            case "EQLOPTS" if any((value or "").upper().startswith("IRREV") for value in record):
                yield "threshold pressures that vary with direction"
            case name if name in _WITH_UDQS and any(_UDQ.fullmatch(v or "") for v in record[1:]):
                yield "a limit that a UDQ gives"
            case "WHISTCTL" if not _are(record, {2: "NO"}):
                yield "a limit that ends the run"
            case "GEFAC" if fnmatchcase("FIELD", word(record, 1)):
                if to_float(word(record, 2, "1"), block) != 1:
                    yield "downtime of the group FIELD"  # Flow applies it to its totals alone
            case "WECON":
                yield from _economic_limits_left_out(record, block)


def _economic_limits_left_out(record: Record, block: Block) -> Iterator[str]:
    if any(_is_set(record, number, block) for number in (2, 3, 5, 6, 11, 13, 14, 15, 16)):
        yield "an economic limit other than the water cut"
    if _is_set(record, 4, block) and word(record, 7, "NONE") not in ("WELL", "NONE"):
        yield "workovers"
    if not _are(record, {8: "NO"}):
        yield "a limit that ends the run"
    if word(record, 9).strip("'"):
        yield "a follow-on well"


def _are(record: Record, defaults: dict[int, str]) -> bool:
    return all(word(record, number, usual) == usual for number, usual in defaults.items())


def _is_set(record: Record, number: int, block: Block) -> bool:
    """0 is the default, and a name is a UDQ."""
    value = word(record, number, "0")
    return value[:1].isalpha() or to_float(value, block) > 0
