"""Whether a column or a sheet that is left unread looks as if it would change the result."""

import re
from collections.abc import Iterable

from reservoir_opt.readers.numerals import Cell
from reservoir_opt.readers.rows import has_no_value
from reservoir_opt.readers.units import is_like

_WORDS = {
    "a limit or a target": "max maximum min minimum limit limits limited lim cap caps capacity "
    "constraint constraints bound bounds ceiling floor allowable quota choke drawdown target "
    "targets setpoint rate rates bhp fbhp bhfp thp whp lrat orat wrat grat resv wecon wct "
    "watercut cutoff pwf wbhp wthp wopr wlpr wwir wwpr wgpr",
    "a status": "status state active inactive shut shutin open closed abandoned abandonment "
    "plugged suspended enabled disabled include exclude use online offline available",
    "a cost or a price": "cost costs price prices opex capex abex tax taxes royalty royalties "
    "tariff fee fees discount inflation escalation differential premium currency usd economics",
    "a multiplier": "mult multiplier multipliers factor scale scaling efficiency uptime downtime "
    "availability wefac wpimult pi productivity injectivity kh weight interest share seal sealing "
    "nri",
    "a date": "date dates start end begin from until stop startup onstream year month day period "
    "schedule spud duration time",
    "a position": "x y easting northing east north",
    "an edit": "edit edits override overrides correction corrections adjustment adjustments "
    "shift offset revised workover workovers conversion convert",
}
_LOOKS_LIKE = {word: what for what, words in _WORDS.items() for word in words.split()}
# Run together with others, as in `qmax` or `multx`.
_WITHIN = re.compile(
    r"^(max|min(?!e|u)|mult(?!i)|rate|start|shut)|(max|min|limit|date|cost|price)$"
)
# Stems in Norwegian, German, French, Spanish, Portuguese, Russian and Chinese.
_STEMS = {
    "a limit or a target": "maks|m[áa]xim|m[íi]nim|l[íi]mite|grense|grenz|d[ée]bit|caudal|vaz[ãa]o|"
    "макс|мин\\b|миним|огранич|лимит|дебит|при[её]мист|最大|最小|最高|最低|上限|下限|配[产注]",
    "a status": r"tilstand|zustand|\b[ée]tat\b|statut|estado|situaç|aktiv|статус|состоян|状态",
    "a cost or a price": r"kostn|kosten|\bpris\b|preis|co[ûu]t\b|\bprix|\bcosto|custo\b|precio|"
    "preço|стоим|затрат|цена|成本|价格|费用|[$€£]",
    "a multiplier": "faktor|facteur|fator|multipli[ck]|множит|коэф|系数",
}
_REMARKS = re.compile(
    r"\b(notes?|comments?|remarks?|description|updated?|modified|created|exported|survey|datum|"
    r"depth|tvd|md|inc|inclination|dogleg|deviation|cum|cumulative)\b"
)
# These count even beside a remark, as in `Min BHP at datum`.
_QUANTITIES = re.compile(r"\b(f?bhp|thp|whp|pwf|pressure|drawdown|rates?|price|cost|multiplier)\b")
_HISTORY = re.compile(r"\b(spud|drill|complet|test|permit|licen|rig|last)")
_OUT_OF_USE = re.compile(
    r"(?i)\b(shut|shutin|p\s*&\s*a|plugged|abandon(ed|né|ado)|suspended|inactive|closed|stengt|"
    r"geschlossen|fermé|cerrado|fechado)\b|ликвид|бездейств|консерв|关井|报废"
)
_YEAR = re.compile(r"\b(?:19|20)\d\d\b")
_DATE = re.compile(r"(\d{4})([-/.])\d\d?\2\d\d?\b|\d\d?([-/. ])\w{1,3}\3(\d{4})\b")


def column_concern(header: str, cells: Iterable[Cell], first_year: int | None = None) -> str:
    """What the column looks like, or nothing. Records from before `first_year` change nothing."""
    texts = {text for text in map(str, cells) if not has_no_value(text)}
    if any(map(_OUT_OF_USE.search, texts)):
        return "a status"
    what = name_concern(header) if texts else ""
    if what == "a date" and first_year and _HISTORY.search(_spaced(header)):
        years = [_YEAR.search(text) for text in texts]
        if all(year and int(year[0]) < first_year for year in years):
            return ""
    if first_year and not what and not is_remark(header.casefold().removeprefix("datum")):
        dates = filter(None, map(_DATE.match, texts))  # a date to come, in whatever language
        return "a date" * any(int(date[1] or date[4]) >= first_year for date in dates)
    return what


def name_concern(name: str) -> str:
    """What a header or a sheet's name looks like, or nothing."""
    if is_remark(name):
        return ""
    words = _spaced(name)
    found = {_LOOKS_LIKE.get(word) for word in words.split()}
    found |= {_LOOKS_LIKE[m[0]] for word in words.split() if (m := _WITHIN.search(word))}
    found |= {what for what, stems in _STEMS.items() if re.search(stems, name[:100].casefold())}
    units = re.findall(r"[^\s()\[\],_]{3,}", name[:100])
    if any(is_like(unit, other) for unit in units for other in ("m3/d", "bar")):
        found.add("a limit or a target")
    # A discount rate or a tax rate is a matter of money.
    order = sorted(_WORDS, key=lambda what: what != "a cost or a price")
    return next((what for what in order if what in found), "")


def is_remark(name: str) -> bool:
    words = _spaced(name)
    return bool(_REMARKS.search(words) and not _QUANTITIES.search(words))


def _spaced(name: str) -> str:
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:100])
    return " ".join(re.findall(r"[^\W\d_]+", apart.casefold()))
