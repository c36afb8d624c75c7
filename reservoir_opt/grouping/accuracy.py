"""How close a grouping is to the true one (Eqs. 18 to 20)."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from reservoir_opt.errors import InputError


@dataclass(frozen=True)
class GroupingAccuracy:
    """Shares, from 0 to 1, of the n² ordered pairs of variables."""

    lost: float  # Eq. 18: together in truth, but found apart
    surplus: float  # Eq. 19: apart in truth, but found together

    @property
    def overall(self) -> float:
        """Eq. 20, the paper's DA. It is 1 only for the true grouping."""
        return 1 - self.lost - self.surplus


def grouping_accuracy(
    found: Iterable[Sequence[int | str]], true: Iterable[Sequence[int | str]]
) -> GroupingAccuracy:
    """Compare two groupings of the same variables or wells, each of which is in one group."""
    ours, theirs = _labels(found), _labels(true)
    if odd := ours.keys() ^ theirs.keys():
        raise InputError(
            f"{min(odd, key=str)!r} is in only one of the groupings. List every member in both, "
            "with a group of its own if it is separable."
        )
    shared = _pairs((ours[member], theirs[member]) for member in ours)
    total = max(len(ours), 1) ** 2
    return GroupingAccuracy(
        lost=(_pairs(theirs.values()) - shared) / total,
        surplus=(_pairs(ours.values()) - shared) / total,
    )


def _labels(groups: Iterable[Sequence[int | str]]) -> dict[int | str, int]:
    labels: dict[int | str, int] = {}
    for label, group in enumerate(groups):
        for member in group:
            if labels.setdefault(member, label) != label:
                raise InputError(f"{member!r} is in two groups. Merge groups that overlap.")
    return labels


def _pairs(labels: Iterable[object]) -> int:
    return sum(count**2 for count in Counter(labels).values())
