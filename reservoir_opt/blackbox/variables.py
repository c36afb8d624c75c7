"""A user's bounds, start and coordinates for a plain function, checked and made a `Problem`."""

import numpy as np
from numpy.typing import ArrayLike

from reservoir_opt.errors import InputError
from reservoir_opt.problem import Floats, Grouping, Problem


class Variables:
    """Each variable is a site. One with equal bounds is fixed, and the problem leaves it out."""

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        start: ArrayLike | None,
        coordinates: ArrayLike | None,
    ) -> None:
        low, high = _bounds(lower, upper)
        first = (low + high) / 2 if start is None else _start(start, low, high)
        positions = None if coordinates is None else _positions(coordinates, len(low))
        free = np.flatnonzero(low < high)
        self._lower = low
        self.problem = Problem(low[free], high[free], first[free], free, len(low), positions)

    def whole(self, x: Floats) -> Floats:
        """A point of the problem, with the fixed variables put back."""
        whole = self._lower.copy()
        whole[self.problem.site_of] = x
        return whole

    def all_groups(self, grouping: Grouping) -> tuple[tuple[int, ...], ...]:
        """The groups in order, and each fixed variable that they lack as one of its own."""
        fixed = set(range(len(self._lower))).difference(*grouping.groups)
        groups = [*grouping.groups, *((variable,) for variable in fixed)]
        return tuple(sorted(tuple(sorted(group)) for group in groups))


def _bounds(lower: ArrayLike, upper: ArrayLike) -> tuple[Floats, Floats]:
    low, high = _numbers("lower", lower), _numbers("upper", upper)
    shapes = {low.shape, high.shape} - {()}
    if len(shapes) != 1 or max(low.ndim, high.ndim) != 1 or (0,) in shapes:
        raise InputError(
            f"lower has shape {low.shape} and upper {high.shape}. Give one bound for each "
            "variable in both, or in one of them and a single number in the other."
        )
    low, high = np.broadcast_arrays(low, high)
    for index in np.flatnonzero(low > high):
        raise InputError(
            f"Variable {index} has lower {low[index]:g} above upper {high[index]:g}. Swap them."
        )
    return low, high


def _start(start: ArrayLike, low: Floats, high: Floats) -> Floats:
    point = _numbers("start", start)
    if point.shape != low.shape:
        raise InputError(f"start has shape {point.shape}. Give {len(low)} numbers in a row.")
    for index in np.flatnonzero((point < low) | (point > high)):
        raise InputError(
            f"start[{index}] is {point[index]:g}. Use {low[index]:g} to {high[index]:g}."
        )
    return point


def _positions(coordinates: ArrayLike, count: int) -> Floats:
    positions = _numbers("coordinates", coordinates)
    if positions.shape not in [(count,), (count, 1), (count, 2), (count, 3)]:
        raise InputError(
            f"coordinates has shape {positions.shape}. Give a row of 1 to 3 numbers for each of "
            f"the {count} variables."
        )
    return positions.reshape(count, -1)


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not an array of numbers. Give a list or an array.") from None
    if not np.isfinite(numbers).all():
        raise InputError(f"{name} holds NaN or infinity. Give finite numbers.")
    return numbers
