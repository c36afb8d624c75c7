"""The units that users write in headers and cells, and conversion to the case's own."""

import functools
import re
import unicodedata

BARREL = 0.158987294928  # m³
_ATMOSPHERE = 1.01325  # bar
_VOLUMES = {
    "m3 sm3 stm3 scm": 1.0,
    "stb bbl bbls b bo bw barrel barrels": BARREL,
    "scf": 0.028316846592,
    "mscf mcf": 28.316846592,
}
_DAYS = "d day days"
# Quantity → spellings → size. "M" for a thousand or a million barrels is left out: both are used.
_SIZES = {
    "length": {
        "m meter meters metre metres": 1.0,
        "ft foot feet": 0.3048,
        "ftus usft": 1200 / 3937,
        "km": 1000.0,
        "cm": 0.01,
        "mm": 0.001,
        "in inch inches": 0.0254,
    },
    "pressure": {
        "bar bars bara barsa barg barsg": 1.0,
        "psi psia psig": 0.0689475729316836,
        "pa paa pag": 1e-5,
        "kpa kpaa kpag": 0.01,
        "mpa mpaa mpag": 10.0,
        "kg/cm2 kgf/cm2 kg/cm2a kgf/cm2a kg/cm2g kgf/cm2g": 0.980665,
        "atm": _ATMOSPHERE,
    },
    "permeability": {"md millidarcy": 1.0, "d darcy": 1000.0, "m2": 1 / 9.869233e-16},
    "time": {_DAYS: 1.0, "month months": 365.25 / 12, "y yr year years": 365.25},
    "fraction": {"- 1 frac fraction v/v m3/m3 cell index #": 1.0, "% percent pct": 0.01},
    "rate": {
        " ".join(f"{volume}/{day}" for volume in volumes.split() for day in _DAYS.split()): size
        for volumes, size in _VOLUMES.items()
    }
    | {"bpd bopd bwpd blpd stbd": BARREL, "m3d sm3d": 1.0, "m3/h m3/hr": 24.0, "m3/s": 86400.0},
    "price": {
        " ".join(f"{sign}/{volume}" for sign in ("$", "") for volume in volumes.split()): 1 / size
        for volumes, size in _VOLUMES.items()
    },
}
_UNITS = {
    quantity: {name: size for names, size in sizes.items() for name in names.split()}
    for quantity, sizes in _SIZES.items()
}
FRACTION = "fraction"
_GAUGE = re.compile(
    r"(?i)(bars?|psi|pa|cm2)(?:\s*[(\[](g|gauge|a|abs|absolute)[)\]]"
    r"|[\s,_-]+(g|gauge|a|abs|absolute)\b)"
)


def is_unit(text: str) -> bool:
    spelled = _spelled(text)
    return spelled == "$" or any(spelled in units for units in _UNITS.values())


def is_like(unit: str, other: str) -> bool:
    return _spelled(unit) in _units_like(other)


@functools.lru_cache(256)
def conversion(given: str, wanted: str) -> tuple[float, float]:
    """What to multiply and then divide by. A `ValueError` says why there is no conversion."""
    units = _units_like(wanted)
    if _spelled(given) == "$" and units is _UNITS["price"]:
        return 1.0, 1.0  # it names the currency alone
    if _spelled(given) not in units:
        raise ValueError(
            f'the unit "{given}" cannot be converted to {wanted}. Give the values as {wanted}.'
        )
    old, new = units[_spelled(given)], units[_spelled(wanted)]
    # 35 / 100 is the double nearest 0.35, and 35 * 0.01 is not.
    return (old / new, 1.0) if old >= new else (1.0, new / old)


def gauge_offset(given: str, wanted: str) -> float:
    """What to add, in the `wanted` unit, to a pressure that is counted from the atmosphere's."""
    pressures = _UNITS["pressure"]
    is_gauge = _spelled(given) in pressures and _spelled(given).endswith("g")
    return _ATMOSPHERE / pressures[_spelled(wanted)] if is_gauge else 0.0


def joined_gauge(text: str) -> str:
    """`bar(g)` and `psi gauge` as `barg` and `psig`, and likewise for absolute pressures."""
    return _GAUGE.sub(lambda match: match[1] + (match[2] or match[3])[0], text)


def _units_like(unit: str) -> dict[str, float]:
    return next(units for units in _UNITS.values() if _spelled(unit) in units)


@functools.lru_cache(256)
def _spelled(unit: str) -> str:
    text = joined_gauge(unicodedata.normalize("NFKC", unit)).casefold().strip().replace("_", " ")
    text = re.sub(r"(^|\s)per\s", "/", re.sub(r"usd|us\$", "$", text))
    text = re.sub(r"(?<=[3bl$])\s+(?=d|days?$|bbl$|stb$|s?m3$)", "/", text)  # rate_m3_day
    return re.sub(r"[\s^*]|\.$", "", text)
