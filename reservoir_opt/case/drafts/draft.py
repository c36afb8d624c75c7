"""A case file in the making, as TOML with comments, and what every case needs."""

import datetime
import math
import os
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

from reservoir_opt.case.marks import MARK
from reservoir_opt.case.schema import FORMAT
from reservoir_opt.errors import InputError
from simulators.model import METRIC, Units

USUAL_DAYS = 2191  # six years, where no file says how long to plan for
BHP_SHARE = {"injector": 1.3, "producer": 0.5}  # of the pressure, where no file gives a limit
_PERIODS = 3  # enough to show a trend, and few enough for a small budget
_SHORTEST_PERIOD = 90  # days
_PORE_VOLUMES = 2.0  # a flood gains little beyond this much water


class CaseDraft:
    def __init__(self, path: Path, name: str) -> None:
        self.path = path
        self.wells_table: list[Sequence[object]] = []  # a header and rows, to write beside it
        self._lines: list[str] = []
        self.note(
            f"A first case, written by `reservoir-opt init`. Check each value marked {MARK}, the "
            "prices above all, and then delete its mark. Commands warn while a mark stands."
        )
        self.give("format", FORMAT)
        self.give("name", name)

    @property
    def text(self) -> str:
        return "\n".join(self._lines) + "\n"

    @property
    def wells_path(self) -> Path:
        return self.path.with_name(f"{self.path.stem}-wells.csv")

    def table(self, name: str, question: str = "") -> None:
        """One question stands for all of the table's values."""
        self._lines += ["", f"[{name}]" + f"  # {MARK}: {question}" * bool(question)]

    def give(self, key: str, value: object, note: str = "") -> None:
        self._lines.append(f"{key} = {toml(value)}" + f"  # {_plain(note)}" * bool(note))

    def guess(self, key: str, value: object, question: str, sure: bool = False) -> None:
        self.give(key, value, question if sure else f"{MARK}: {question}")

    def note(self, text: str) -> None:
        self._lines += [f"# {line}" for line in textwrap.wrap(_plain(text), 98)]

    def offer(self, *lines: str) -> None:
        """Lines of TOML for the user to switch on."""
        self._lines += [f"# {line}" for line in lines]

    def relative(self, file: Path) -> str:
        """As the case must name the file. Links are followed, as they are from its folder."""
        whole = file.parent.resolve() / file.name
        folder = self.path.parent.resolve()
        if whole.parts[:2] != folder.parts[:2]:  # they will not move together
            return whole.as_posix()
        return Path(os.path.relpath(whole, folder)).as_posix()

    def periods(self, days: float, basis: str = "") -> None:
        count = max(1, min(_PERIODS, int(days // _SHORTEST_PERIOD)))
        whole = [round(days / count)] * (count - 1)
        last = round(days - sum(whole), 6)
        question = f"days, {basis or 'a stand-in'}; each well gets one target in each period"
        self.guess(
            "periods", [*whole, int(last) if last == int(last) else last], question, bool(basis)
        )

    def economics(self, units: Units, has_gas: bool) -> None:
        """Round figures near 70 $ a barrel, so that a first result is of a likely size."""
        oil, produced, injected, gas = (440, 30, 20, 0.1) if units is METRIC else (70, 5, 3, 3)
        self.table("economics", "the costs and the discount rate are stand-ins")
        per = f"$ per {units.volume}"
        barrel = " (not per barrel)" * (units is METRIC)
        self.guess("oil_price", float(oil), f"a stand-in, in {per}{barrel}")
        if has_gas:
            volume = "sm³" if units is METRIC else "Mscf"
            self.guess("gas_price", float(gas), f"a stand-in, in $ per {volume}")
        self.give("water_production_cost", float(produced), per)
        self.give("water_injection_cost", float(injected), per)
        self.give("discount_rate", 0.08, "a fraction per year")

    def optimizer(self, budget: int) -> None:
        self.table("optimizer")
        self.give("budget", budget, "simulations; `resume --budget` adds more to a run")


def flooding_rate(pore_volume: float, days: float, wells: int) -> float:
    """The most that each of so many wells is likely to need."""
    return rounded(_PORE_VOLUMES * pore_volume / days / max(wells, 1))


def rounded(value: float) -> float:
    """Two digits, so that a guess looks like one."""
    return float(f"{value:.2g}")


def toml(value: object) -> str:
    if isinstance(value, str):
        return '"' + "".join(map(_escaped, value)) + '"'
    if isinstance(value, Mapping):
        pairs = (f"{k if _is_bare(k) else toml(k)} = {toml(v)}" for k, v in value.items())
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml, value)) + "]"
    if isinstance(value, float) and math.isfinite(value):
        return repr(float(f"{value:.12g}"))
    assert isinstance(value, int | datetime.date), value
    return str(value)


def _is_bare(key: str) -> bool:
    return key.isascii() and key.isidentifier()


def _escaped(letter: str) -> str:
    if "\ud800" <= letter <= "\udfff":
        raise InputError("A file's name is not valid Unicode, so no case can name it. Rename it.")
    if letter in '"\\':
        return f"\\{letter}"
    return letter if letter.isprintable() else f"\\U{ord(letter):08X}"


def _plain(comment: str) -> str:
    """A name with a line break in it must not end the comment."""
    return "".join(letter if letter.isprintable() else "?" for letter in comment)
