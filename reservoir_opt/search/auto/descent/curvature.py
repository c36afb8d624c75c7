"""What a descent has learned of the cost's curvature: limited-memory BFGS, group by group."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from reservoir_opt.problem import Floats
from reservoir_opt.search.auto.space import Flags, Space

_MEMORY = 8  # steps. The latest half of them set the scale
_DAMPING = 0.2  # Powell's: a step never shows less than this share of the curvature expected
# Steps are smooth over about this share of the whole time. A pulse then appears only if the slopes
# keep asking for it.
_SMOOTHING = 0.1


@dataclass(frozen=True, eq=False)
class Curvature:
    """The Hessian is Jᵀ `assumed` J, for J = I + U Vᵀ. In that form a sparse solver can take it."""

    space: Space
    shape: sparse.csr_array  # what is assumed before any step, but for its scale
    usual: Floats  # [group]: that scale
    steps: Floats  # [step, variable], the latest last. All 0 in a group that did not move
    changes: Floats  # of the gradient, over each

    @classmethod
    def first(cls, space: Space, usual: Floats) -> Self:
        """The curvature grows with the time for which a variable holds."""
        days, follows = space.durations, space.follows[1:]
        ties = follows * _SMOOTHING**2 / ((days[1:] + days[:-1]) / 2)
        diagonal = days + np.append(ties, 0.0) + np.append(0.0, ties)
        shape = sparse.diags_array([-ties, diagonal, -ties], offsets=[-1, 0, 1], format="csr")
        return cls(space, shape, usual, *np.zeros((2, _MEMORY, space.size)))

    @cached_property
    def assumed(self) -> sparse.csr_array:
        return sparse.diags_array(self.usual[self.space.group_of]) @ self.shape

    @cached_property
    def factors(self) -> tuple[Floats, Floats]:
        """U and V as `[step, variable]`. Each group has columns of its own in them."""
        left, right = np.zeros((2, *self.steps.shape))
        for k, (step, change) in enumerate(zip(self.steps, self.changes, strict=True)):
            if step.any():
                image, expected = self._apply(step, left[:k], right[:k])
                known = self._dot(step, expected)
                ratio = np.sqrt(np.abs(_share(known, self._dot(step, change))))
                update = _share(ratio * change - expected, known)
                length = np.sqrt(self._dot(update, update))
                left[k], right[k] = image * length, _share(update, length)
        return left, right

    def learned(self, step: Floats, change: Floats) -> Self:
        """From the `change` of the gradient over a `step`."""
        expected = self._apply(step, *self.factors)[1]
        known, seen = self._dot(step, expected), self._dot(step, change)
        share = np.where(seen < _DAMPING * known, _share((1 - _DAMPING) * known, known - seen), 1)
        change = (share * change + (1 - share) * expected) * (known > 0)
        steps = np.vstack([self.steps[1:], step * (known > 0)])
        changes = np.vstack([self.changes[1:], change])
        # The mildest of the usual scalings, since a few sharp kinks would shorten every step.
        by_group, recent = (
            self.space.by_group,
            zip(steps[_MEMORY // 2 :], changes[_MEMORY // 2 :], strict=True),
        )
        seen = np.array(
            [_share(by_group(s * y), by_group(s * (self.shape @ s))) for s, y in recent]
        )
        count, logs = (seen > 0).sum(axis=0), np.log(np.where(seen > 0, seen, 1.0)).sum(axis=0)
        usual = np.where(count > 0, np.exp(logs / np.maximum(count, 1)), self.usual)
        return replace(self, usual=usual, steps=steps, changes=changes)

    def joined(self, chosen: Flags, other: Self) -> Self:
        """Its own in the `chosen` groups, and the other's in the rest."""
        own = chosen[self.space.group_of]
        return replace(
            self,
            usual=np.where(chosen, self.usual, other.usual),
            steps=np.where(own, self.steps, other.steps),
            changes=np.where(own, self.changes, other.changes),
        )

    def _apply(self, step: Floats, left: Floats, right: Floats) -> tuple[Floats, Floats]:
        """J and the Hessian, times a step."""
        image = step + sum(u * self._dot(v, step) for u, v in zip(left, right, strict=True))
        bent = self.assumed @ image
        return image, bent + sum(v * self._dot(u, bent) for u, v in zip(left, right, strict=True))

    def _dot(self, a: Floats, b: Floats) -> Floats:
        """By variable, its group's."""
        return self.space.by_group(a * b)[self.space.group_of]


def _share(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros(part.shape), where=whole > 0)
