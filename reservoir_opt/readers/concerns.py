"""Whether a column or a sheet that is left unread looks as if it would change the result."""

import re
from collections.abc import Iterable

from reservoir_opt.readers.numerals import Cell

_WORDS = {
    "a limit or a target": "max maximum min minimum limit limits limited lim cap caps capacity "
    "constraint constraints bound bounds ceiling floor allowable quota choke drawdown target "
    "targets setpoint rate rates bhp fbhp bhfp thp whp lrat orat wrat grat resv wecon wct "
    "watercut cutoff",
    "a status": "status state active inactive shut shutin open closed abandoned abandonment "
    "plugged suspended enabled disabled include exclude use online offline available",
    "a cost or a price": "cost costs price prices opex capex abex tax taxes royalty royalties "
    "tariff fee fees discount inflation escalation differential premium currency usd economics",
    "a multiplier": "mult multiplier multipliers factor scale scaling efficiency uptime downtime "
    "availability wefac wpimult pi productivity injectivity kh weight interest share seal sealing",
    "a date": "date dates start end begin from until stop startup onstream year month day period "
    "schedule spud duration",
    "a position": "x y easting northing",
    "an edit": "edit edits override overrides correction corrections adjustment adjustments "
    "shift offset revised workover workovers conversion convert",
}
_LOOKS_LIKE = {word: what for what, words in _WORDS.items() for word in words.split()}
# Run together with others, as in `qmax` or `multx`.
_WITHIN = re.compile(
    r"^(max|min(?!e|u)|mult(?!i)|rate|start|shut)|(max|min|limit|date|cost|price)$"
)
_REMARKS = re.compile(
    r"\b(notes?|comments?|remarks?|description|updated?|modified|created|exported|survey|datum|"
    r"depth|tvd|md|inclination|dogleg|deviation|cum|cumulative)\b"
)
_HISTORY = re.compile(r"\b(spud|drill|complet|test|permit|licen|rig|last)")
_OUT_OF_USE = re.compile(r"(?i)(shut|p\s*&\s*a|plugged|abandoned|suspended|inactive|closed)\b")
_YEAR = re.compile(r"\b(?:19|20)\d\d\b")


def column_concern(header: str, cells: Iterable[Cell], first_year: int | None = None) -> str:
    """What the column looks like, or nothing. Records from before `first_year` change nothing."""
    texts = {str(cell) for cell in cells} - {"", "-"}
    if any(map(_OUT_OF_USE.match, texts)):
        return "a status"
    what = name_concern(header) if texts else ""
    if what == "a date" and first_year and _HISTORY.search(_spaced(header)):
        years = [_YEAR.search(text) for text in texts]
        if all(year and int(year[0]) < first_year for year in years):
            return ""
    return what


def name_concern(name: str) -> str:
    """What a header or a sheet's name looks like, or nothing."""
    words = _spaced(name)
    if _REMARKS.search(words):
        return ""
    found = {_LOOKS_LIKE.get(word) for word in words.split()}
    found |= {_LOOKS_LIKE[m[0]] for word in words.split() if (m := _WITHIN.search(word))}
    found |= {"a cost or a price"} if re.search("[$€£]", name) else set()
    # A discount rate or a tax rate is a matter of money.
    order = sorted(_WORDS, key=lambda what: what != "a cost or a price")
    return next((what for what in order if what in found), "")


def _spaced(name: str) -> str:
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:100])
    return " ".join(re.findall(r"[^\W\d_]+", apart.casefold()))
