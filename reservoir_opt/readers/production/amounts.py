"""Whether a column holds volumes, rates or cumulatives, and in which unit."""

from reservoir_opt.readers.production.keys import Values
from reservoir_opt.readers.production.vocabulary import Tags
from reservoir_opt.readers.units import BARREL
from simulators.model import DAYS_PER_YEAR, METRIC, Units

VOLUME_UNITS = frozenset({"m3", "bbl", "mass"})
_DAYS = {"day": 1.0, "hours": 1 / 24, "month": DAYS_PER_YEAR / 12, "year": DAYS_PER_YEAR}


def stated_kind(tags: Tags) -> Values | None:
    """What the header leaves in no doubt."""
    if "cumulative" in tags:
        return "cumulatives"
    if tags & {"day", "hours"} or ("rate" in tags and (tags & VOLUME_UNITS or "month" not in tags)):
        return "rates on stream" if "operating" in tags else "rates"
    return "volumes" if "volume" in tags and "mean" not in tags else None


def likely_kind(tags: Tags) -> Values | None:
    """`Oil (bbl)` and `Oil produced` are volumes, unless the case says otherwise."""
    if kind := stated_kind(tags):
        return kind
    if tags & {"mean", "rate"}:
        return None
    if tags & {"month", "year"}:
        return "rates"  # by the month, which in a monthly table is its volume
    return "volumes" if tags & {"amount", *VOLUME_UNITS} else None


def days_in_rate(tags: Tags) -> float:
    """The time that a rate is counted over."""
    return next((days for tag, days in _DAYS.items() if tag in tags), 1.0)


def doubt(tags: Tags) -> int:
    """Of several columns for one quantity, the least doubtful is read."""
    kind = likely_kind(tags)
    if kind == "volumes" or (kind == "rates" and days_in_rate(tags) > 1):
        return 0
    if kind == "rates":
        return 1 if "calendar" in tags else 3
    return 2 if kind else 4


def size_of(tags: Tags, units: Units) -> float:
    """Of the unit, in the case's. A `ValueError` says why there is none."""
    if "mass" in tags:
        raise ValueError("is a mass. Give surface volumes")
    if {"m3", "bbl"} <= tags:
        raise ValueError("has two units. Keep one")
    if {"M", "m3"} <= tags:
        raise ValueError('may be in thousands or millions. Give its `unit`, "1000 m3" or "MMm3"')
    scale = 1e6 if "million" in tags else 1e3 if tags & {"thousand", "M"} else 1.0
    own = 1.0 if units is METRIC else BARREL
    return scale * (1.0 if "m3" in tags else BARREL if "bbl" in tags else own) / own
