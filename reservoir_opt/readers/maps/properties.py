"""The grid's properties, by their keys in a case, and the names that files have for them."""

KEYWORDS = {
    "permeability": ("PERMX", "PERM", "PERMI", "KX"),
    "permeability_y": ("PERMY", "PERMJ", "KY"),
    "porosity": ("PORO", "PHI"),
    "thickness": ("DZ",),
    "net_to_gross": ("NTG",),
    "active": ("ACTNUM",),
    "water_saturation": ("SWAT", "SWATINIT", "SW"),
}
