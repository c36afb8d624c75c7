"""What the method tells the user of its choices."""

from collections.abc import Sequence

from reservoir_opt.search.auto.group_search import runner_count
from reservoir_opt.search.auto.space import Space
from reservoir_opt.wording import counted

NO_GROUPS = "The budget is too small to look for groups, so all wells count as one."
SHARED_CAP = (
    "A cap that groups share is nearly full. Each group keeps within a share of it, and a descent "
    "on all groups together moves the shares to where they earn most."
)
SHARED_MARGIN = (
    "The groups' best targets together come up against a limit on results that they share, so "
    "from there on they are searched together."
)


def merging(used: int, groups: int) -> str:
    return (
        f"After {counted(used, 'plan')}, {counted(groups, 'group')} proved not to be independent: "
        "their best targets gave another cash flow together than apart. They are searched as one "
        "from there on."
    )


def sampling(sizes: Sequence[int], realizations: int) -> str:
    some = ", then ".join(f"{size:,}" for size in sizes)
    return (
        f"The first steps run on up to {some} of the {realizations:,} realizations, and the last "
        "on all. Only a plan that has run on all can be the result."
    )


def strategy(spaces: Sequence[Space], evaluations: int) -> str:
    largest = max(spaces, key=lambda space: space.size)
    racing = sum(runner_count(space, evaluations) > 1 for space in spaces)
    plans, targets = counted(evaluations, "plan"), counted(largest.size, "target")
    slopes = f"{'exact' if largest.problem.gradients else 'estimated'} gradients"
    race = f"follows {slopes} from several injection patterns"
    descent = f"follows {slopes} from the best start only"
    if len(spaces) == 1:
        if racing:
            return (
                f"{plans} for {targets} leave room to look beyond the nearest optimum, so the "
                f"search {race}."
            )
        return f"With only {plans} for {targets}, the search {descent}."
    opening = (
        f"Each of {plans} tries a candidate for all {len(spaces):,} groups at once, scored on "
        "the group's own wells."
    )
    if racing == len(spaces):
        return f"{opening} That is enough for up to {targets} a group, so the search {race}."
    if not racing:
        return f"{opening} That is few for up to {targets} a group, so the search {descent}."
    return (
        f"{opening} In the {racing:,} with few targets, the search {race}, and in the rest from "
        "the best start only."
    )
