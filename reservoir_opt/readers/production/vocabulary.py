"""What a header of a production table means, from its words.

Every database has headers of its own, but they are made of few words. A header is understood only
if all of its words are, so that `Oil sales` and `Water depth` are never taken for production.
"""

import re
import unicodedata
from functools import lru_cache

from reservoir_opt.readers.units import joined_gauge

Tags = frozenset[str]

UNKNOWN = "?"
PRESSURE_UNIT = "in:"  # a tag's prefix
FLOWS = ("oil", "water", "injection", "liquid")
PRESSURES = ("bhp", "reservoir_pressure")
SERIES = (*FLOWS, "water_cut", "on_stream", *PRESSURES)

# Tags → the words that have them. Besides English, those of regulators in Spanish and Portuguese.
_WORDS = {
    "": "us first of the in on at for and de del do da net bore allocated alloc actual measured "
    "observed reported report prf wlb npd std standard history hist para recuperacao secundaria",
    "oil": "oil crude o pet petroleo oleo olje",
    "water": "water wat wtr w brine h2o agua vann",
    "liquid": "liquid liquids liq",
    "water cut": "wct wc bsw wwct wwcth",
    "cut": "cut",
    "produce": "production prod prd producing produccion producao",
    "produce amount": "produced",
    "inject": "injection inj injecting winj iny inyeccion injecao wi",
    "produce role": "producer",
    "inject role": "injector",
    "inject amount": "injected",
    "volume": "volume volumes vol vols volumen",
    "amount": "total quantity qty value amount",
    "rate": "rate rates q caudal vazao",
    "mean": "avg average mean",
    "calendar": "calendar calndr cal",
    "calendar day rate": "cd cdr",
    "operating day rate": "pd",
    "operating": "operating op stream onstream online uptime runtime flowing tef",
    "cumulative": "cum cumul cumulative cumm accumulated acumulada acumulado",
    "oil rate": "qo wopr woprh opr orat",
    "water rate": "qw wwpr wwprh wpr wrat",
    "liquid rate": "ql wlpr wlprh lrat",
    "inject rate": "qi qwi wwir wwirh wir",
    "oil cumulative": "np wopt wopth",
    "water cumulative": "wp wwpt wwpth",
    "inject cumulative": "wwit wwith",
    "pressure": "pressure press pres presion pressao",
    "pressure downhole": "bhp fbhp bhfp pwf wbhp wbhph",
    "downhole": "downhole bottomhole bottom hole bh gauge",
    "pressure static": "sbhp sibhp pws",
    "static": "static reservoir res shutin",
    "well": "well wells wellbore uwi api uniqueid propnum pozo poco sigla entity carrier bronn",
    "name": "name names",
    "id": "id code no number num identifier unique information",
    "date": "date dates time timestamp datetime period fecha data dato yyyymm",
    "start": "start from begin beginning",
    "end": "end ending to until",
    "year": "year yr anio ano",
    "month": "month mon mo mn mth mes",
    "day": "day d dia",
    "per": "per",
    "per year": "yearly annual",
    "per month": "monthly",
    "per day": "daily dly",
    "days": "days dias",
    "hours": "hours hour hrs hr h horas",
    "percent": "% pct percent",
    "fraction": "fraction frac",
    "label": "product phase fluid variable parameter property activity type kind flow vector",
    "unit": "unit units uom",
    "part": "pool formation formacion zone completion layer",
    "m3": "m3 sm3 stm3 scm",
    "bbl": "bbl bbls stb barrel barrels",
    "mass": "t ton tons tonne tonnes kg",
    "thousand": "k thousand thousands 1000 000 103 e3 1e3",
    "million": "mm mill million millions 106 e6 1e6",
}
_TAGS = {word: tags.split() for tags, words in _WORDS.items() for word in words.split()}
_PIECE = re.compile("|".join(sorted((w for w in _TAGS if len(w) > 1), key=len, reverse=True)))
_VOLUME = re.compile(r"(mm|m|k|e[36]|10[36])?(?:(s?m3)|stb|bbls?|b(wi|[owl])?)(p?d)?")
_PRESSURE = re.compile(r"(?i)(?<![a-z])(bars?|psi|[km]?pa|kgf?/cm2|atm)[ag]?(?![a-z])")
_PHRASES = {
    r"oil ?(or |and )?cond(ensate)?": "oil",
    r"gross (liquid|fluid)": "liquid",
    r"cubic met(er|re)s?": "m3",
    r"\bapi ?1[024]\b|well lease": "well",
    r"steam (or )?water|water (or )?steam": "water",
    r"(producing|prod|operating|stream) day\b": "operating day",
    r"(days|hours|hrs|time) on\b": r"\1 operating",
    r"shut in": "shutin",
    r"\bin field\b": "",
    r"\b10 ([36])\b": r"10\1",
}


@lru_cache(4096)
def tags_of(text: str) -> Tags:
    text = joined_gauge(unicodedata.normalize("NFKD", text[:200]))
    tags = {PRESSURE_UNIT + unit[0] for unit in _PRESSURE.finditer(text)}
    text = "".join(c for c in _PRESSURE.sub(" ", text) if not unicodedata.combining(c))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold().replace("^", "")
    text = " ".join(re.findall(r"[^\W_]+|%", text))
    for phrase, plain in _PHRASES.items():
        text = re.sub(phrase, plain, text)
    return frozenset(tags.union(*map(_of_word, text.split())))


def _of_word(word: str) -> list[str]:
    if word in _TAGS:
        return _TAGS[word]
    if unit := _VOLUME.fullmatch(word):
        scale, cubic, phase, daily = unit.groups()
        return [
            *(["M"] if scale == "m" else _TAGS.get(scale, [])),
            "m3" if cubic else "bbl",
            *{"o": ["oil"], "w": ["water"], "l": ["liquid"], "wi": ["inject"]}.get(phase, []),
            *["day"] * bool(daily),
        ]
    pieces = _PIECE.findall(word)  # run together, as in DATEPRD
    return [tag for p in pieces for tag in _TAGS[p]] if "".join(pieces) == word else [UNKNOWN]


def meaning(tags: Tags) -> str:
    """One of `SERIES`, another of `HistoryColumns`, "value", "label", "part", or nothing."""
    if UNKNOWN in tags:
        return ""
    if "unit" in tags:
        return "label"
    if "pressure" in tags:
        return "reservoir_pressure" if "static" in tags else "bhp" * ("downhole" in tags)
    if phases := tags & {"oil", "water", "liquid"}:
        if len(phases) > 1 or tags & {"static", "days", "date", "id", "name"}:
            return ""
        if tags & {"cut", "percent", "fraction"}:
            return "water_cut" * ("water" in tags)
        return "injection" * ("oil" not in tags) if "inject" in tags else min(phases)
    measured = tags & {"volume", "rate", "m3", "bbl"}
    if not measured and tags & {"days", "hours", "operating"}:
        elapsed = tags & {"cumulative", "calendar", "start", "end"} or (
            "operating" not in tags and tags & {"date"} and not tags & {"produce", "inject"}
        )
        return "" if elapsed or tags == {"days", "month"} else "on_stream"
    if not measured and (when := tags & {"date", "year", "month", "day"}):
        if "end" in tags:
            return "end"
        if "per" in tags and "date" not in tags:
            return "injection" * ("inject" in tags)
        return min(when) if len(when) == 1 else "date"
    if tags & {"label", "role"} and not measured:
        return "label" if "label" in tags else "well"
    if "inject" in tags and not tags & {"well", "name", "id"}:
        return "injection"
    if measured or tags == {"amount"}:
        return "value"
    if tags in ({"start"}, {"end"}):
        return "date" if "start" in tags else "end"
    if "part" in tags or tags in ({"static"}, {"static", "name"}):
        return "part"
    return "well" if "well" in tags or tags == {"name"} else ""
