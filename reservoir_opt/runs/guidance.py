"""What a guide proposed and predicted, as the journal keeps it.

A round is stored before Flow runs it, so a resumed run takes its plans from here, with no search.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.evaluation.record import Request
from reservoir_opt.problem import Phase
from reservoir_opt.runs.journal import Journal
from reservoir_opt.runs.run import Prediction
from simulators.model import Floats, Production


@dataclass(frozen=True, eq=False)
class Proposal:
    """A plan for Flow, with what the guide expects of it."""

    targets: Sequence[float]  # those that are free to move
    npvs: Sequence[float]  # [realization]
    margins: Sequence[Sequence[float]]  # [realization, limit on results]: the least of each
    distance: float = 0.0  # squared, from the best plan before it
    realizations: Sequence[int] | None = None  # on which Flow runs it. None is all
    oils: Sequence[float] = ()  # [realization], of the guide unaided. Older runs have none

    @cached_property
    def x(self) -> Floats:
        return np.array(self.targets, dtype=float) + 0.0

    @property
    def sample(self) -> tuple[int, ...] | None:
        return None if self.realizations is None else tuple(self.realizations)

    @property
    def members(self) -> list[int]:
        return list(self.realizations or range(len(self.npvs)))


@dataclass(frozen=True)
class Round:
    """Plans that Flow runs side by side. With none, the guide hands over."""

    proposals: Sequence[Proposal] = ()
    simulations: int = 0  # of the guide, to find them
    phase: Phase = "search"
    notes: Sequence[str] = ()
    groups: Sequence[Sequence[int]] = ()  # the guide's compartments, in the first round
    budget: int = 0  # Flow's simulations that its searches reckoned with

    @classmethod
    def giving_up(cls, note: str) -> Self:
        """The search that needs no guide then begins at its start."""
        return cls(phase="start", notes=[note])

    @property
    def gives_up(self) -> bool:
        return not self.proposals and self.phase == "start"


@dataclass(frozen=True)
class Pricing:
    """What the guide makes of the limits when it stops."""

    prices: dict[str, list]  # `caps` and `margins`, as `Trace.priced` has them
    simulations: int  # of the guide, to find them


class GuideLog:
    def __init__(self, journal: Journal, case: Case) -> None:
        self._journal, self._case = journal, case
        stored = (journal.fact(_name(number)) for number in itertools.count())
        self.rounds = [_round(fact) for fact in itertools.takewhile(bool, stored)]
        # By the rounds before each, since an extended run stops more than once.
        self._pricings = {n: Pricing(**p) for n, p in journal.fact("guide_pricings", {}).items()}

    @property
    def simulations(self) -> int:
        return self.searched + sum(one.simulations for one in self._pricings.values())

    @property
    def searched(self) -> int:
        """The simulations that found the proposals."""
        return sum(one.simulations for one in self.rounds)

    @property
    def prices(self) -> dict[str, list] | None:
        """None unless they were found after the last proposals, and the guide has not given up."""
        pricing = self._pricings.get(self._stage)
        return pricing.prices if pricing and not self.rounds[-1].gives_up else None

    @property
    def _stage(self) -> str:
        return str(len(self.rounds) - self.has_ended)

    @property
    def has_ended(self) -> bool:
        return bool(self.rounds) and not self.rounds[-1].proposals

    def add(self, one: Round) -> None:
        self._journal.set_facts(**{_name(len(self.rounds)): asdict(one)})
        self.rounds.append(one)

    def add_pricing(self, pricing: Pricing) -> None:
        self._pricings[self._stage] = pricing
        self._journal.set_facts(guide_pricings={n: asdict(p) for n, p in self._pricings.items()})

    def series(self, proposals: Sequence[Proposal]) -> Iterator[dict[int, Production]]:
        """Flow's for each, by realization. They are empty unless it ran well on all its own."""
        numbers = {entry.request.key: entry.plan for entry in self._journal.entries()}
        for proposal in proposals:
            found = self._journal.series(numbers.get(self._key(proposal), -1))
            whole = len(found) == len(proposal.members)
            yield dict(zip(proposal.members, found, strict=True)) if whole else {}

    def predictions(self) -> tuple[Prediction, ...]:
        proposals = {self._key(p): p for one in reversed(self.rounds) for p in one.proposals}
        ran: dict[bytes, dict[int, tuple[int, float, float]]] = {}
        for entry in self._journal.entries() if proposals else ():
            if entry.request.key in proposals and entry.figures is not None:
                npv, oil = (float(entry.figures[name].sum()) for name in ("npv", "oil"))
                result = entry.simulation, npv, oil
                ran.setdefault(entry.request.key, {})[entry.realization] = result
        found = []
        for key, results in ran.items():
            if len(results) == len(members := proposals[key].members):
                numbers, npvs, oils = np.array([results[k] for k in members]).T
                weights, own = [self._case.realizations[k].weight for k in members], proposals[key]
                rows = [np.take(own.npvs, members), npvs]
                rows += [np.take(own.oils, members), oils] if own.oils else []
                predicted, npv, *oil = np.average(rows, 1, weights).tolist()
                found.append(Prediction(int(numbers.max()), predicted, npv, len(members), *oil))
        return tuple(sorted(found, key=lambda prediction: prediction.simulations))

    def _key(self, proposal: Proposal) -> bytes:
        return Request(proposal.x, self._case.simulator, "value", proposal.sample).key


def _name(number: int) -> str:
    return f"guide_round_{number}"


def _round(fact: dict[str, Any]) -> Round:
    return Round([Proposal(**stored) for stored in fact.pop("proposals")], **fact)
