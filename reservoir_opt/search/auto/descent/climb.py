"""One descent over some spans of time: on gradients if there are any, and else on probes."""

import numpy as np

from reservoir_opt.search.auto.descent.probing import Probing
from reservoir_opt.search.auto.descent.quasi_newton import QuasiNewton
from reservoir_opt.search.auto.space import Search, Trial
from reservoir_opt.search.auto.spans import Spans


class Climb:
    """It speaks in the fine space's terms. `start` must not change within a span."""

    def __init__(self, spans: Spans, start: Trial, random: np.random.Generator) -> None:
        self.spans = spans
        space, first = spans.coarse, spans.reduced(start)
        self._descent = (
            QuasiNewton(space, first) if space.problem.gradients else Probing(space, first, random)
        )

    @property
    def point(self) -> Trial:
        assert self._descent.point.whole is not None
        return self._descent.point.whole

    @property
    def stalled(self) -> bool:
        return self._descent.stalls >= self._descent.patience

    @property
    def step_cost(self) -> int:
        """In evaluations."""
        return self._descent.step_cost

    def step(self, left: int) -> Search[None]:
        return self.spans.lifted(self._descent.iterate(left))

    def restart(self, point: Trial) -> None:
        self._descent.restart(self.spans.reduced(point))
