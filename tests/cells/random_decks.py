"""Seeded oil-water decks that mix all that the built-in simulator models."""

import datetime
from collections import defaultdict
from dataclasses import replace

import numpy as np
from cells.decks import array
from cells.random_features import FEATURES
from deck.small_decks import keyword

from simulators.deck.reading import read_deck

PERIODS = (240, 240, 240)
STEP = 120  # days between the deck's changes
_START = datetime.date(2030, 1, 1)
_TOP, _PRESSURE = 2000.0, 200.0


class RandomDeck:
    """Numbers are drawn in metric units, and written in the deck's."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.units = rng.choice(["METRIC", "FIELD"])
        field = self.units == "FIELD"
        self.m, self.bar, self.m3, self.kg = (3.2808, 14.504, 6.2898, 0.06243) if field else [1] * 4
        self.shape = nz, ny, nx = rng.integers([2, 5, 7], [7, 8, 11]).tolist()
        self.regions = rng.integers(1, 3)
        self.heights = rng.uniform(2, 7, nz)
        self.dip, self.throw = rng.choice([0, 0.7, 2]), rng.choice([0, 3, 8])
        rows = rng.permutation(ny)  # one each, so that no two bores cross
        names = ["I1", "I2", "P1", "P2", "P3"]
        self.heads = {n: (rng.integers(nx - 2) + 1, rows[k] + 1) for k, n in enumerate(names)}
        pores = 0.2 * 50 * 50 * nx * ny * self.heights.sum()
        self.rate = rng.uniform(0.2, 0.7) * pores / sum(PERIODS) / 3  # of a producer
        self.first_day = int(rng.choice([0, 2 * STEP]))
        self.controls = {name: rng.choice(["deck", "deck", "rate", "bhp"]) for name in names}
        if set(self.controls.values()) == {"deck"}:  # a case controls some well
            self.controls["I1"] = "rate"
        self.more = more = np.random.default_rng([seed, 1])  # for all but plain oil and water
        self.zones, self.added = more.choice([1, 1, 2]), defaultdict(str)
        self.converted = self.controls["P3"] == "deck" and more.random() < 0.4
        grid, props, regions = self._grid(), self._props(), self._regions()
        solution, schedule = self._solution(), self._schedule()
        for feature, chance in FEATURES.items():
            if more.random() < chance:
                feature(self, more)
        added = self.added
        self.text = (
            f"RUNSPEC\nDIMENS\n{nx} {ny} {nz} /\n{self.units}\nOIL\nWATER\nWELLDIMS\n5 20 3 5 /\n"
            f"TABDIMS\n{self.regions} {self.regions} /\nEQLDIMS\n{self.zones} /\nFAULTDIM\n1 /\n"
            f"START\n1 JAN 2030 /\n{added['RUNSPEC']}{grid}{added['GRID']}{props}{self.oil}"
            f"{added['PROPS']}{regions}{solution}{added['SOLUTION']}{schedule}"
        )
        self.targets = np.array([[self._target(name) for _ in PERIODS] for name in names])

    def model(self, folder, report_step=4):
        """Flow takes no step longer than a report step."""
        (path := folder / "RANDOM.DATA").write_text(self.text)
        start = _START + datetime.timedelta(self.first_day)
        deck = read_deck(path, periods=PERIODS, report_step=report_step, start=start).deck
        wells = (replace(well, control=self.controls[well.name]) for well in deck.wells)
        return replace(deck, wells=tuple(wells))

    def add(self, section, text):
        self.added[section] += text

    def _chance(self, probability):
        return self.rng.random() < probability

    def _grid(self):
        rng, (nz, ny, nx) = self.rng, self.shape
        pillars = [
            [50 * i, 50 * j, 1900, 50 * i, 50 * j, 2200]
            for j in range(ny + 1)
            for i in range(nx + 1)
        ]
        k, base, j, north, i, east = np.indices((nz, 2, ny, 2, nx, 2))
        depths = _TOP + np.cumsum([0, *self.heights])[k + base] + self.throw * (i >= nx // 2)
        depths += self.dip * (i + east + 0.4 * (j + north))
        layers = rng.lognormal(5.3, 0.6, (nz, 1, 1))
        active = rng.random(self.shape) > rng.choice([0, 0.1])
        for i, j in self.heads.values():
            active[:, j - 1, i - 1 : i + 2] = True
        return (
            "GRID\n"
            + array("COORD", self.m * np.array(pillars))
            + array("ZCORN", self.m * depths)
            + array("ACTNUM", active)
            + array("PERMX", layers * rng.lognormal(0, 0.6, self.shape))
            + array("PORO", rng.uniform(0.12, 0.28, self.shape))
            + array("NTG", rng.uniform(0.7, 1, self.shape))
            + keyword("COPY", "PERMX PERMY", "PERMX PERMZ")
            + keyword("MULTIPLY", "PERMY 0.7", f"PERMZ {rng.choice([0.002, 0.1, 0.5])}")
            + keyword("FAULTS", f"F {nx // 2} {nx // 2} 1 {ny} 1 {nz} X")
            + keyword("MULTFLT", f"F {rng.choice([0.02, 0.3, 1])}")
        )

    def _props(self):
        rng, bar, kg = self.rng, self.bar, self.kg
        viscosity, capillary = 10 ** rng.uniform(-0.1, 1.2), rng.choice([0, 0.2, 1]) * bar
        self.viscosity, self.capillary, self.connate = viscosity, capillary, []

        def tables(name, rows):
            records = (np.ravel(rows()) for _ in range(self.regions))
            return name + "".join("\n" + array("", record).strip() for record in records) + "\n"

        def pvdo():
            factor, rise = rng.uniform(1.1, 1.2), np.array([0, 1, 2.2, 3])
            pressures = np.array([1, 150, 300, 600]) * bar
            return np.transpose([pressures, factor - 0.02 * rise, viscosity * (1 + 0.1 * rise)])

        def pvcdo():
            return [200 * bar, rng.uniform(1.1, 1.2), 1.5e-4 / bar, viscosity, 8e-4 / bar]

        def swof():
            s, (least, most) = np.linspace(0, 1, 9), rng.uniform([0.1, 0.7], [0.25, 0.85])
            krw, kro = 0.5 * s ** rng.uniform(1.5, 3), 0.9 * (1 - s) ** rng.uniform(1.5, 3)
            rows = np.transpose([least + s * (most - least), krw, kro, capillary * (1 - s) ** 3])
            self.connate.append(float(f"{least:.7g}"))
            return [*rows, [1, 1, 0, 0]]

        oil = rng.uniform(750, 920)
        self.oil = tables("PVDO", pvdo) if self._chance(0.5) else tables("PVCDO", pvcdo)
        return (
            "PROPS\n"
            + tables("DENSITY", lambda: [oil * kg, 1030 * kg, kg])
            + tables("PVTW", lambda: [200 * bar, 1.02, 4e-5 / bar, rng.uniform(0.4, 0.7), 0])
            + f"ROCKOPTS\n2* {self.more.choice(['PVTNUM', 'SATNUM', 'ROCKNUM'])} /\n"
            + tables("ROCK", lambda: [200 * bar, rng.uniform(2e-5, 2e-4) / bar])
            + tables("SWOF", swof)
        )

    def _regions(self):
        (k, j, i), (_, ny, nx) = np.indices(self.shape), self.shape
        return (
            "REGIONS\n"
            + array("SATNUM", 1 + k % self.regions)
            + array("PVTNUM", 1 + (self.regions - 1) * (i >= nx // 2))
            + array("ROCKNUM", 1 + (self.regions - 1) * (j >= ny // 2))
            + array("EQLNUM", 1 + (self.zones - 1) * (i >= nx // 2))
        )

    def _solution(self):
        """A second zone lies beyond the fault, at a pressure of its own."""
        height = self.heights.sum() + self.throw + self.dip * self.shape[2]
        self.contact = _TOP + height * self.rng.choice([0.6, 0.8, 3])
        depths = f"{self.contact * self.m} 0 {1900 * self.m} 0 1 0 0 /\n"
        pressures = (self.bar * (_PRESSURE + 3 * zone) for zone in range(self.zones))
        return "SOLUTION\nEQUIL\n" + "".join(f"{_TOP * self.m} {p} {depths}" for p in pressures)

    def _schedule(self):
        rng, names = self.rng, list(self.heads)
        parts = ["SCHEDULE\n", *map(self._drilled, names)]
        for _ in range(self.first_day // STEP):
            parts += [*map(self._observed, names), f"TSTEP\n{STEP} /\n"]
        parts += map(self._controlled, names)
        for step in range(steps := sum(PERIODS) // STEP):
            changes = [self._change(rng.choice(names)) for _ in range(rng.integers(3))]
            if self.converted and step >= steps // 2:
                injection = f"P3 WATER OPEN RATE {self.m3 * self.rate} 1* {self._limit('I')}"
                changes = [change for change in changes if " P3 " not in change]
                changes += [keyword("WCONINJE", injection)] * (step == steps // 2)
            parts += changes
            parts.append(f"TSTEP\n{STEP} /\n")
        return "".join(parts)

    def _drilled(self, name):
        """Vertical, slanted or horizontal."""
        rng, (i, j), nz = self.rng, self.heads[name], self.shape[0]
        path = {
            "vertical": [(i, k + 1, "Z") for k in range(rng.integers(2, nz + 1))],
            "slanted": [(i + 3 * k // nz, k + 1, "Z") for k in range(nz)],
            "horizontal": [(i + step, 1 + nz // 3, "X") for step in range(3)],
        }[rng.choice(["vertical", "vertical", "slanted", "horizontal"])]
        depth, crossflow = rng.choice(["1*", 1980 * self.m]), rng.choice(["YES", "YES", "NO"])
        phase, bore = "WATER" if name[0] == "I" else "OIL", f"{0.2 * self.m} 1* {rng.integers(4)}"
        names_table = self.more.random() < 0.3
        connections = (
            f"{name} {i} {j} {k} {k} OPEN {names_table * (1 + (k - 1) % self.regions)} 1* "
            f"{bore} 1* {direction}"
            for i, k, direction in path
        )
        head = f"{name} G{name[0]} {i} {j} {depth} {phase} 3* {crossflow}"
        return keyword("WELSPECS", head) + keyword("COMPDAT", *connections)

    def _rate(self, name):
        return round(
            self.m3 * self.rate * self.rng.uniform(0.5, 1.5) * (1 + 0.7 * (name[0] == "I"))
        )

    def _bhp(self, name):
        return round(
            self.bar * (_PRESSURE + self.rng.uniform(20, 35) * (1 if name[0] == "I" else -1))
        )

    def _limit(self, name):
        return round(self.bar * (260 if name[0] == "I" else 140))

    def _target(self, name):
        control = self.controls[name]
        if control == "deck":
            return np.nan
        return self._chance(0.85) * (self._rate(name) if control == "rate" else self._bhp(name))

    def _observed(self, name):
        rate = self._rate(name)
        if name[0] == "I":
            return keyword("WCONINJH", f"{name} WATER OPEN {0.25 * rate}")
        mode = self.rng.choice(["LRAT", "RESV"])
        return keyword("WCONHIST", f"{name} OPEN {mode} {0.2 * rate} {0.05 * rate}")

    def _controlled(self, name):
        rng, rate, limit = self.rng, self._rate(name), self._limit(name)
        if name[0] == "I":
            items = [f"RATE {rate} 1* {limit}", f"RESV 1* {rate} {limit}"]
            items += [f"BHP {2 * rate} 1* {self._bhp(name)}"]
            return keyword("WCONINJE", f"{name} WATER OPEN {rng.choice(items)}")
        items = [
            f"ORAT {0.6 * rate} 2* {2 * rate} 1* {limit}",
            f"LRAT 1* {0.3 * rate} 1* {2 * rate} 1* {limit}",  # Flow fails on WRAT in a dry well
            f"LRAT 3* {rate} 1* {limit}",
            f"LRAT {0.7 * rate} {0.6 * rate} 1* {rate} 1* {limit}",
            f"RESV 4* {rate} {limit}",
            f"BHP 3* {2 * rate} 1* {self._bhp(name)}",
        ]
        return keyword("WCONPROD", f"{name} OPEN {rng.choice(items)}")

    def _change(self, name):
        rng, (i, j) = self.rng, self.heads[name]
        match rng.choice(["controls", "status", "limit", "uptime", "connections", "water cut"]):
            case "status":
                return keyword("WELOPEN", f"{name} {rng.choice(['SHUT', 'STOP'])}")
            case "limit":
                return keyword("WELTARG", f"{name} BHP {self._bhp(name)}")
            case "uptime":
                which, owner = rng.choice([("WEFAC", name), ("GEFAC", f"G{name[0]}")])
                return keyword(which, f"{owner} {rng.uniform(0.5, 1):.2f}")
            case "connections" if self._chance(0.5):
                return keyword("WPIMULT", f"{name} {rng.choice([0.2, 3])}")
            case "connections":
                record = f"{name} {i} {j} 1 1 {rng.choice(['OPEN', 'SHUT'])} 2* {0.2 * self.m}"
                return keyword("COMPDAT", record)
            case "water cut" if name[0] == "P":
                return keyword("WECON", f"{name} 2* {rng.uniform(0.3, 0.9):.2f} 2* WELL")
        return self._controlled(name)


def misses(ours, flows):
    """Of the field's oil, its water and the wells' oil, each as a share of Flow's."""
    oil, produced, injected = (
        (getattr(ours, name) - getattr(flows, name)).sum(axis=1)
        for name in ("oil", "water_produced", "water_injected")
    )
    all_oil = flows.oil.sum()
    liquid = max(flows.water_injected.sum(), flows.water_produced.sum() + all_oil)
    water = max(abs(produced.sum()), abs(injected.sum()))
    return abs(oil.sum()) / all_oil, water / liquid, np.abs(oil).sum() / all_oil
