"""What a journal keeps beside its simulations. The names are a format: never change one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
from pydantic import TypeAdapter
from scipy import sparse

from reservoir_opt.runs.run import Baseline, StopReason

T = TypeVar("T")


class Fact(Generic[T]):
    """It is read from the journal each time, and written by assignment."""

    __orig_class__: Any  # `Fact[T]`, which Python sets

    def __init__(self, default: T) -> None:
        self._default = default

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    @cached_property
    def _type(self) -> TypeAdapter[T]:
        return TypeAdapter(self.__orig_class__.__args__[0])

    def __get__(self, facts: "Facts", owner: type) -> T:
        return self._type.validate_python(facts.fact(self._name, self._default))

    def __set__(self, facts: "Facts", value: T) -> None:
        facts.set_facts(**{self._name: value})


@dataclass
class Influence:
    """The entries of `Run.influence`."""

    changed: list[int]
    responding: list[int]
    strength: list[float]

    @classmethod
    def of(cls, matrix: sparse.csr_array) -> "Influence":
        pairs = matrix.tocoo()
        return cls(pairs.row.tolist(), pairs.col.tolist(), pairs.data.tolist())

    def matrix(self, wells: int) -> sparse.csr_array:
        places = np.array([self.changed, self.responding], dtype=int)
        return sparse.csr_array((self.strength, tuple(places)), shape=(wells, wells))


class Facts(ABC):
    """All but a guide's, which `GuideLog` keeps. Plans are known by their numbers."""

    @abstractmethod
    def fact(self, name: str, default: Any = None) -> Any: ...

    @abstractmethod
    def set_facts(self, **facts: Any) -> None: ...

    case = Fact[bytes](b"")  # as HDF5
    versions = Fact[dict[str, str]]({})
    budgets = Fact[list[int]]([])  # the first, then each that `resume` was given
    stop_reason = Fact[StopReason | None](None)  # None while the search goes on
    seconds = Fact[float](0.0)  # when it ended
    written = Fact[bool](False)  # whether run.h5 is up to date
    departures = Fact[list[int]]([])  # the plans at which another method took over

    notes = Fact[list[str]]([])
    groups = Fact[list[list[int]]]([])
    influence = Fact[Influence | None](None)
    prices = Fact[dict[str, list] | None](None)  # `caps` and `margins`, as `Trace.priced` has them

    kept_for_baselines = Fact[dict[int, int]]({})  # simulations, out of each budget
    baselines = Fact[dict[str, Baseline | None]]({})  # by step; None where there is none
    uniform_point = Fact[list[float] | None](None)  # the best, if the baselines looked for it
    baseline_simulations = Fact[int](0)
    baseline_notes = Fact[list[str]]([])
    unaffordable_baselines = Fact[list[str]]([])  # their titles

    verify = Fact[str | None](None)  # the simulator
    verified_npvs = Fact[dict[int, float]]({})
    verified_breaches = Fact[dict[int, list[str]]]({})
    verification_notes = Fact[list[str]]([])
