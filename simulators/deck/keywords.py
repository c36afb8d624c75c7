"""How far a keyword's data reach, for the keywords where the text alone does not show it.

Flow knows the shape of over a thousand keywords. Most hold numbers, so the next line that begins
with a word is the next keyword. These have no data, or data that may begin with a word.
"""

import re
from typing import Literal

Shape = Literal["none", "record", "list", "line", "code", "unknown"]

KEYWORD_LENGTH = 8  # Flow reads no more of a keyword
SECTIONS = ("RUNSPEC", "GRID", "EDIT", "PROPS", "REGIONS", "SOLUTION", "SUMMARY", "SCHEDULE")
UNIT_SYSTEMS = ("METRIC", "FIELD", "LAB", "PVT-M")
FILE_NAMES = ("INCLUDE", "GDFILE", "IMPORT", "RESTART", "PATHS")
EXPRESSIONS = ("ACTIONX", "UDQ")  # in which / and * are arithmetic

_NO_DATA = """
    END ENDINC ENDACTIO ENDBOX ECHO NOECHO WARN NOWARN OIL WATER GAS DISGAS VAPOIL UNIFIN UNIFOUT
    MULTIN MULTOUT FMTIN FMTOUT NOSIM INIT NEWTRAN OLDTRAN NONNC NOGGF NOINSPEC NORSSPEC FILLEPS
    SKIPREST ALL RUNSUM SEPARATE EXCEL DATE RPTONLY RPTONLYO PERFORMA TCPU ELAPSED NEWTON
"""
_ONE_RECORD = """
    INCLUDE GDFILE IMPORT RESTART START TSTEP DIMENS SPECGRID BOX GRIDUNIT MAPUNITS MAPAXES GDORIENT
    GRIDOPTS SATOPTS EQLOPTS ENDSCALE SCALECRS ROCKOPTS ROCKCOMP WHISTCTL GUIDERAT JFUNC
    RPTRST RPTSOL RPTSCHED RPTGRID RPTPROPS RPTREGS
"""
_LIST = """
    PATHS DATES ACTIONX UDQ FAULTS MULTFLT THPRESFT
    ADD COPY EQUALS MULTIPLY MAXVALUE MINVALUE OPERATE OPERATER ADDREG COPYBOX COPYREG EQUALREG
    MULTIREG WELSPECS WLIST WCONPROD WCONHIST WCONINJE WCONINJH WELOPEN WELTARG WELCNTL WTMULT WECON
    WECONINJ WTEST WEFAC WGRUPCON WPIMULT WELPI WVFPEXP WLIFTOPT WTRACER WTEMP WINJTEMP WPOLYMER
    WSOLVENT WRFTPLT WSEGVALV WSEGSICD WSEGAICD WELSEGS COMPDAT COMPORD COMPLUMP COMPSEGS CECON
    GRUPTREE GRUPNET GCONPROD GCONINJE GCONSALE GCONSUMP GECON GEFAC GPMAINT GLIFTOPT BRANPROP
    NODEPROP WCYCLE WVFPDP CSKIN
"""
# Their data are numbers. They are named so that none is taken for another keyword's data.
_NUMERIC = """
    PERMX PERMY PERMZ PORO NTG ACTNUM DX DY DZ TOPS COORD ZCORN SWAT SWATINIT PRESSURE TUNING
"""
_SHAPES: dict[str, Shape] = {
    **dict.fromkeys([*SECTIONS, *UNIT_SYSTEMS, *_NO_DATA.split()], "none"),
    **dict.fromkeys(_ONE_RECORD.split(), "record"),
    **dict.fromkeys(_LIST.split(), "list"),
    **dict.fromkeys(_NUMERIC.split(), "unknown"),
    "TITLE": "line",
    "PYINPUT": "code",
}
_OF_WELLS_OR_GROUPS = re.compile(r"[WG][A-Z]{2}[\w+-]*")


def shape_of(keyword: str, section: str) -> Shape:
    if keyword in _SHAPES or section != "SUMMARY":
        return _SHAPES.get(keyword, "unknown")
    if keyword.startswith("F"):
        return "none"
    names_follow = _OF_WELLS_OR_GROUPS.fullmatch(keyword) and not keyword.startswith("GMW")
    return "record" if names_follow and not re.fullmatch(r"W...L\w*", keyword) else "unknown"


def is_known(word: str, section: str) -> bool:
    """After RUNSPEC, FIELD is the name of a group."""
    return word in _SHAPES and (word not in UNIT_SYSTEMS or section in ("", "RUNSPEC"))
