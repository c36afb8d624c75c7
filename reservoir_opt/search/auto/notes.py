"""What the method tells the user of its choices."""

from reservoir_opt.search.auto.space import Space
from reservoir_opt.wording import counted

NO_GROUPS = "The budget is too small to look for groups, so all wells count as one."
NO_RACE = (
    "The search may be far from done: the budget left room for no other injection pattern than "
    "the first, and another often earns a few percent more. Resume with a larger budget."
)


def merging(used: int, groups: int) -> str:
    return (
        f"After {counted(used, 'plan')}, {counted(groups, 'group')} proved not to be independent: "
        "their best targets gave another cash flow together than apart. They are searched as one "
        "from there on."
    )


def sampling(size: int, realizations: int) -> str:
    return (
        f"The first steps run on up to {size:,} of the {realizations:,} realizations, and the last "
        "on all. Only a plan that has run on all can be the result."
    )


def strategy(space: Space, *, extended: bool) -> str:
    opening = "With the budget extended, the" if extended else "The"
    slopes = "adjoint" if space.problem.gradients else "estimated"
    said = (
        f"{opening} search follows {slopes} gradients in {counted(space.size, 'target')}, with "
        "every limit as a constraint of each step."
    )
    if space.group_count > 1:
        said += (
            f" Each plan takes a step in all {space.group_count:,} groups at once, scored on the "
            "group's own wells."
        )
    return said
