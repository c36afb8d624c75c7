"""Random schedules for the small deck, each with the plan that equals its own controls."""

import random
import re

from deck.small_decks import WELLS, action, keyword, steps

PERIODS = (60, 60, 60)
STEP = 30
NAN = float("nan")
_PRODUCERS = WELLS[1:]
_UNRELATED = ["NOECHO\n", "MESSAGES\n 9* 1000 /\n", "RPTRST\n BASIC=0 /\n", "WELOPEN\n/\n"]
_COMMENTS = ["-- it's a note / WELOPEN\n", "\n", "--WCONPROD\n-- 'P1' SHUT /\n"]


class RandomSchedule:
    """It keeps its own account of targets and closures, apart from the product's."""

    def __init__(self, seed):
        self.random = rng = random.Random(seed)
        self.controls = ["rate", "rate", rng.choice(["rate", "bhp"]), rng.choice(["rate", "deck"])]
        self._control = dict(zip(WELLS, self.controls, strict=True))
        self._targets, self._shut, self._with_table = {}, set(), set()
        self._actions = 0
        self.history = [keyword("WLIST", "'*PRODS' NEW P1 P2 P3", "'*PAIR' NEW P1 P3")]
        self.first_day = rng.choice([0, 2 * STEP])
        for _ in range(self.first_day // STEP):
            self.history += [*self._observations(), *self._limits(1), steps(STEP)]
        self.opening = [self._whole_record(well) for well in WELLS] + self._limits(3)
        self.own_plan = [[] for _ in WELLS]
        self.later = []
        for period in range(len(PERIODS)):
            if period:
                self.later += [self._new_target() for _ in range(rng.randint(0, 2))]
                self.later += self._limits(2)
            self._note_plan()
            self.later += [steps(STEP), *self._limits(2), *self._within_period(), steps(STEP)]

    def text(self):
        return "".join([*self.history, *self.opening, *self.later])

    def noisy_text(self):
        """With comments, other spellings and keywords that act on nothing."""
        rng, parts = self.random, []
        for part in [*self.history, *self.opening, *self.later]:
            part = re.sub(r"/\n", lambda _: rng.choice(["/\n", "/ as it was\n", "/--x\n"]), part)
            part = re.sub(r"\A(\w+)\n", lambda m: m[1] + rng.choice(["\n", " a/b c\n"]), part)
            part = part.replace("ENDACTIO", rng.choice(["ENDACTIO", "endaction"]))
            parts += [rng.choice(["", *_UNRELATED, *_COMMENTS]), part]
        return "".join(parts)

    def other_plan(self):
        """Each target is the deck's own, shut, as in the period before, or new."""
        plan = []
        for well, own in zip(WELLS, self.own_plan, strict=True):
            row = []
            for target in own:
                new = NAN if self._control[well] == "deck" else self._target(well)
                row.append(self.random.choice([target, 0, new, new, *row[-1:]]))
            plan.append(row)
        return plan

    def _note_plan(self):
        for row, well in zip(self.own_plan, WELLS, strict=True):
            target = 0 if well in self._shut else self._targets[well]
            row.append(NAN if self._control[well] == "deck" else target)

    def _target(self, well):
        if self._control[well] == "bhp":
            return self.random.randint(150, 215)
        return self.random.randint(40, 160) if well == "I1" else self.random.randint(10, 70)

    def _observations(self):
        rng = self.random
        yield keyword(
            "WCONHIST", f"'P*' OPEN {rng.choice(['ORAT', 'LRAT'])} {rng.randint(5, 40)} 2"
        )
        yield keyword("WCONINJH", f"I1 WATER OPEN {rng.randint(20, 120)}")
        if rng.random() < 0.5:
            yield keyword("WELTARG", "I1 BHP 260", "'*PRODS' BHP 170")

    def _whole_record(self, well, status=None):
        rng = self.random
        status = status or rng.choice(["OPEN"] * 6 + ["SHUT", "STOP"])
        (self._shut.discard if status == "OPEN" else self._shut.add)(well)
        target = self._targets[well] = self._target(well)
        if well == "I1":
            limits = f"{rng.choice(['1*', '1*', 110])} {rng.choice([260, 330])}"
            return keyword("WCONINJE", f"I1 WATER {status} RATE {target} {limits}")
        lift = rng.choice(["", "", "", f"{rng.randint(20, 90)} 1"])
        (self._with_table.add if lift else self._with_table.discard)(well)
        rates = f"{rng.choice(['1*', '1*', 35])} {rng.choice(['1*', '1*', 6])} 1*"
        if self._control[well] == "bhp":
            return keyword("WCONPROD", f"{well} {status} BHP {rates} 2* {target} {lift}")
        limit = rng.choice([120, 190])
        return keyword("WCONPROD", f"{well} {status} LRAT {rates} {target} 1* {limit} {lift}")

    def _new_target(self):
        rng = self.random
        well = rng.choice(WELLS)
        match rng.choice(["record", "value", "status", "list"]):
            case "record":
                return self._whole_record(well)
            case "value":
                self._targets[well] = self._target(well)
                mode = "WRAT" if well == "I1" else "BHP" if self._control[well] == "bhp" else "LRAT"
                return keyword("WELTARG", f"{well} {mode} {self._targets[well]}")
            case "list":
                self._targets["P1"] = self._targets["P3"] = self._target("P1")
                return keyword("WELTARG", f"'*PAIR' LRAT {self._targets['P1']}")
        if well == "P2" and well in self._shut:  # WELOPEN cannot open a well without crossflow
            return self._whole_record(well, "OPEN")
        self._shut ^= {well}
        return keyword("WELOPEN", f"{well} {'SHUT' if well in self._shut else 'OPEN'}")

    def _within_period(self):
        well = self.random.choice(WELLS)
        if self.random.random() < 0.15 and well not in self._shut:
            self._shut.add(well)
            yield keyword("WELOPEN", f"{well} SHUT")

    def _limits(self, most):
        return [self._limit() for _ in range(self.random.randint(0, most))]

    def _limit(self):
        rng = self.random
        some = rng.choice([*_PRODUCERS, "'P*'", "'*PAIR'"])
        match rng.choice(["econ", "econ", "test", "uptime", "group", "action", "bhp", "thp"]):
            case "econ":
                limits = rng.choice([f"{rng.randint(10, 40)} 4*", f"2* 0.{rng.randint(1, 3)} 2*"])
                return keyword("WECON", f"{some} {limits} WELL")
            case "test":
                return keyword("WTEST", f"{some} {rng.choice([10, 45])} {rng.choice(['E', 'PE'])}")
            case "uptime":
                name, owner = rng.choice([("WEFAC", some), ("WEFAC", "I1"), ("GEFAC", "EAST")])
                return keyword(name, f"{owner} 0.{rng.randint(5, 9)}")
            case "group":
                production = "GCONPROD", f"{rng.choice(['EAST', 'FIELD'])} LRAT 3* 60 RATE"
                return keyword(*rng.choice([production, ("GCONINJE", "FIELD WATER RATE 70")]))
            case "action":
                return self._action(some)
            case "thp" if self._with_table:
                well = rng.choice(sorted(self._with_table))
                return keyword("WELTARG", f"{well} THP {rng.randint(20, 90)}")
        return keyword("WELTARG", rng.choice(["I1 BHP 250", "'*PAIR' BHP 180", "P1 ORAT 25"]))

    def _action(self, some):
        rng = self.random
        self._actions += 1
        condition, body = rng.choice(
            [
                ("WWCT 'P*' > 0.15", keyword("WELOPEN", "'?' SHUT")),
                (f"FOPT > {rng.randint(2, 12)}000", keyword("WELOPEN", f"{some} SHUT")),
                (f"FOPT > {rng.randint(2, 12)}000", keyword("WELOPEN", "I1 OPEN", "P1 OPEN")),
                ("FPR < 205", keyword("WELTARG", "I1 WRAT 130")),
                ("FPR > 235", keyword("WELTARG", "'*PAIR' LRAT 45")),
            ]
        )
        return action(f"A{self._actions}", condition, body, rng.choice([1, 3]))
