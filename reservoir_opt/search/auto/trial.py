"""A point and what came of it, in a form that can be put together from groups of sites."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from reservoir_opt.problem import Floats, Ints, Outcome, Query, Watched


@dataclass(frozen=True, eq=False)
class Trial:
    x: Floats
    parts: Floats  # [site], of the cost
    achieved: Floats
    margins: Floats  # each on the realization where it is least
    tightest: Ints  # [margin]: that realization
    multipliers: Floats  # [margin]
    gradient: Floats | None  # of the cost less `multipliers @ margins`
    readings: Floats | None
    members: Floats  # [realization, site]: the parts as each alone gives them. Empty for only one
    outcome: Outcome  # of the last evaluation that went into it

    @classmethod
    def of(cls, x: Floats, outcome: Outcome, multipliers: Floats | float = 0.0) -> Self | None:
        """None for a failure."""
        if outcome.parts is None or outcome.achieved is None:
            return None
        each = np.empty((1, 0)) if outcome.margins is None else outcome.margins
        margins = each.min(axis=0), each.argmin(axis=0), np.zeros(each.shape[1]) + multipliers
        members = np.array([m.parts for m in outcome.members], float).reshape(
            -1, len(outcome.parts)
        )
        known = outcome.gradient, outcome.readings
        return cls(x, outcome.parts, outcome.achieved, *margins, *known, members, outcome)

    @classmethod
    def at(
        cls, x: Floats, record: Watched, query: Query | None = None, multipliers: Floats | float = 0
    ) -> Self | None:
        """Evaluated, by default with any gradient that there is."""
        (outcome,) = record.ask(x[None], [query or Query(record.problem.gradients)])
        return cls.of(x, outcome, multipliers)

    @property
    def size(self) -> float:
        """Of the parts, which unlike the cost cannot cancel."""
        return float(np.abs(self.parts).sum()) or 1.0
