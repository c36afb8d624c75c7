"""Which property a map is, as far as the name of its file, sheet or array tells."""

import re

_NET = r"net ?(pay|thick\w*|h)|h ?net|pay thick\w*"
# The first pattern that fits takes its words. "" stands for anything that a case has no key for.
_READINGS = (
    (r"(net ?(to)? ?gross|ntg|n g)( ratio)?", ["net_to_gross"]),
    (r"net ?pay (frac\w*|pct|percent|flag)", ["net_to_gross", "thickness"]),
    (rf"({_NET})( thick\w*)?", ["thickness"]),
    (r"(perm(eability)?|k) ?[yj]", ["permeability_y"]),
    (r"(perm(eability)?|k) ?[zvk]|(oil|gas) ?sat\w*", [""]),
    (r"\w*perm([xi]|eab\w*)?|kx?|kair", ["permeability"]),
    (r"kh|permh", ["permeability", ""]),  # horizontal, or times the thickness
    (r"poro\w*|por|phi[et]?", ["porosity"]),
    (r"thick\w*|dz|h|isochore|isopach", ["thickness"]),
    (r"actnum|active", ["active"]),
    (r"mask|inactive", ["active", ""]),  # 1 may keep a cell, or hide it
    (r"swi?|swat(init)?|water ?sat\w*", ["water_saturation"]),
    (r"sat|saturation", ["water_saturation", ""]),
    (
        r"s(oi?|oil|g|gas|wc|wcr|wl|wirr?|orw?)|irreducible|connate|vert\w*|depth|tops|structure|"
        r"pressure|facies|vsh\w*|log\w*|ln\w?|mult([xyz]|pv|iplier)?|std\w*|variance|ratio|"
        r"uncertainty|phih|hcpv|porv|volume|stoiip|ooip|tran([xyz]|smissibility)",
        [""],
    ),
)


def readings(name: str) -> set[str]:
    words, found = _words(name), set()
    for pattern, keys in _READINGS:
        words, count = re.subn(rf"\b({pattern})\b", "|", words)
        found.update(keys * count)
    if re.search(r"\b(net|pay|netsand)\b", words) and not found:
        return {"net_to_gross", "thickness"}
    return found


def is_net(name: str) -> bool:
    """Whether a thickness has had the net-to-gross applied."""
    return bool(re.search(rf"\b({_NET}|net|pay)\b", _words(name)))


def unit_named(name: str, key: str) -> str | None:
    """As in `thickness_ft`. In `thickness_50m`, that is the cells' size."""
    units = {"thickness": "ft|feet|m", "permeability": "darcy", "permeability_y": "darcy"}
    words = re.sub(r"\d[ _-]?(ft|feet|m)", " ", name.lower())
    return next((w for w in _words(words).split() if w in units.get(key, "").split("|")), None)


def _words(name: str) -> str:
    return " ".join(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower()))
