"""What a random deck may have beyond plain oil and water. Each adds text to its sections."""

import numpy as np
from cells.decks import array
from deck.small_decks import keyword

GAS_CURVES = "0 0 0.9 0\n0.05 0 0.7 0\n0.6 0.6 0 0\n{:.7g} 0.8 0 0 /\n"


def gas(deck, rng):
    """None in the oil, or dissolved with a bubble point far below any BHP limit."""
    live, bar = rng.random() < 0.7, deck.bar
    per_oil = 0.0056146 if deck.units == "FIELD" else 1  # Mscf/stb in sm³/sm³
    rows = np.array([[20, 0.05, 0.013], [200, 0.005, 0.02], [600, 0.003, 0.04]])
    pvdg = array("", rows * [bar, 1 / per_oil, 1])[1:]
    deck.add("RUNSPEC", "GAS\n" + "DISGAS\n" * live)
    deck.add("PROPS", "PVDG\n" + pvdg * deck.regions)
    deck.add("PROPS", "SGOF\n" + "".join(GAS_CURVES.format(1 - sw) for sw in deck.connate))
    if not live:
        return
    mu = deck.viscosity
    pvto = "".join(
        f"{rs * per_oil} {pb * bar} {bo} {mu * thin} {600 * bar} {bo - 0.07} {1.4 * mu * thin} /\n"
        for rs, pb, bo, thin in ((10, 20, 1.1, 1.2), (50, 100, 1.2, 1), (200, 400, 1.5, 0.6))
    )
    deck.oil = "PVTO\n" + f"{pvto}/\n" * deck.regions
    top = rng.uniform(20, 40) * per_oil
    rsvd = f"{2000 * deck.m} {top} {2060 * deck.m} {top * rng.choice([1, 1, 0.85])} /\n"
    deck.add("SOLUTION", "RSVD\n" + rsvd * deck.zones)


def end_points(deck, rng):
    def drawn(low, high):
        return rng.uniform(low, high, deck.shape)

    connate, water, oil = drawn(0.05, 0.2), drawn(0.7, 1), drawn(0.7, 1)
    groups = [
        {"SWL": connate, "SWCR": connate + drawn(0, 0.1), "SGU": 1 - connate},
        {"SOWCR": drawn(0.1, 0.35)},
        {"KRW": water} | ({"KRWR": water * drawn(0.3, 0.7)} if rng.random() < 0.5 else {}),
        {"KRO": oil},
        {"PCW": drawn(0.5, 2) * deck.capillary},
    ]
    arrays = groups[0] | {k: v for own in groups[1:] if rng.random() < 0.5 for k, v in own.items()}
    if "GAS" not in deck.added["RUNSPEC"]:
        del arrays["SGU"]
    deck.add("RUNSPEC", "ENDSCALE\n/\n")
    deck.add("PROPS", f"SCALECRS\n{rng.choice(['YES', 'NO'])} /\n")
    deck.add("PROPS", "".join(array(name, values) for name, values in arrays.items()))


def first_saturations(deck, rng):
    """Wetter downwards, so that the scaled capillary pressure stays within a few bar."""
    if deck.capillary and deck.contact < 2060:
        depth = np.indices(deck.shape)[0] / deck.shape[0]
        deck.add("PROPS", array("SWATINIT", 0.27 + 0.1 * depth + rng.uniform(0, 0.06, deck.shape)))


def aquifer(deck, rng):
    (nz, ny, nx), m, bar = deck.shape, deck.m, deck.bar
    kind, face = rng.choice(["AQUFETP", "AQUCT", "AQUNUM"]), f"1 {nx} {nx} 1 {ny - 1} 1 {nz} I+"
    deck.add("RUNSPEC", "AQUDIMS\n2 60 2 36 1 60 /\n")
    if kind == "AQUNUM":
        cell = f"1 {nx} {ny} {nz} {2e4 * m**2} {rng.uniform(500, 5000) * m} 0.25 20 {2070 * m}"
        deck.add("GRID", keyword(kind, cell) + keyword("AQUCON", face))
        return
    size, productivity = 10 ** rng.uniform(6.5, 8) * deck.m3, rng.uniform(2, 20) * deck.m3 / bar
    rock = f"{rng.uniform(5, 60)} 0.2 {1e-4 / bar} {400 * m} {20 * m} 90 1 {rng.choice([1, 2])}"
    items = f"{size} {1e-4 / bar} {productivity} 1" if kind == "AQUFETP" else rock
    deck.add("PROPS", "AQUTAB\n0.01 0.11\n1 0.8\n10 1.9\n100 9 /\n" * (kind == "AQUCT"))
    deck.add("SOLUTION", keyword(kind, f"1 {2030 * m} 1* {items}") + keyword("AQUANCON", face))


def thresholds(deck, rng):
    if deck.zones > 1:
        deck.add("RUNSPEC", "EQLOPTS\nTHPRES /\n")
        deck.add("SOLUTION", keyword("THPRES", f"1 2 {rng.choice(['1*', deck.bar, 5 * deck.bar])}"))


def connections(deck, rng):
    """Between cells that are always active: along a bore, between bores, and one of them twice."""
    nz, (one, other, *_) = deck.shape[0], deck.heads.values()
    pairs = [(*one, 1, *one, nz), (*one, nz, *other, 1), (*other, 1, *one, nz)]
    size = deck.m3 / deck.bar
    records = (" ".join(map(str, (*pair, rng.uniform(0.2, 2) * size))) for pair in pairs)
    deck.add("GRID", keyword("NNC", *records))


# Each with its chance. One may depend on those before it.
FEATURES = {
    gas: 0.3,
    end_points: 0.35,
    first_saturations: 0.4,
    aquifer: 0.35,
    thresholds: 0.7,
    connections: 0.3,
}
