"""The grid's properties, by their keys in a case, and the names that files have for them."""

from reservoir_opt.readers.headers import squeezed

KEYWORDS = {
    "permeability": ("PERMX", "PERM", "PERMI", "KX"),
    "permeability_y": ("PERMY", "PERMJ", "KY"),
    "porosity": ("PORO", "PHI"),
    "thickness": ("DZ",),
    "net_to_gross": ("NTG",),
    "active": ("ACTNUM",),
    "water_saturation": ("SWAT", "SWATINIT", "SW"),
}
_OPTIONAL = ("active", "permeability_y", "net_to_gross", "water_saturation")


def key_spelled(name: str) -> str | None:
    return next(
        (key for key in KEYWORDS if squeezed(name) in map(squeezed, (key, *KEYWORDS[key]))), None
    )


def optional_key(name: str) -> str | None:
    """The key of a property that a case can do without, and so may leave in its file unawares."""
    return key if (key := key_spelled(name)) in _OPTIONAL else None


def how_to_use(name: str) -> str:
    """The warning about such a property, and nothing for any other."""
    key = optional_key(name)
    table = "initial" if key == "water_saturation" else "grid"
    return f"To use it, name the file as {table}.{key} too." if key else ""
