"""What a guided run tells the user."""

from collections.abc import Sequence

from reservoir_opt.case.case import Case
from reservoir_opt.grouping.methods import METHODS
from reservoir_opt.wording import counted
from simulators.guide.model import GuideModel

UNIFORM = "The best uniform plan is the guide's choice among them. Its NPV is Flow's."
COMPARTMENTS = "The groups are the guide's compartments, which takes no Flow run."
GOES_ON = "The search goes on without the guide, from the best plan so far."


def opening(case: Case, models: Sequence[GuideModel]) -> list[str]:
    size = counted(max(model.cells for model in models), "cell")
    each = " of each realization" * (len(models) > 1)
    said = [
        f"The built-in simulator guides the search, on a model{each} with {size}. Flow runs the "
        "plans that it proposes, and each result corrects it. The NPV and volumes are Flow's."
    ]
    if left_out := models[0].left_out:
        which = "first realization's " * (len({model.left_out for model in models}) > 1)
        said.append(f"The {which}guide is simpler than Flow's model. {' '.join(left_out)}")
    if case.settings.grouping in METHODS:
        said.append(
            "The guide knows its own compartments, so leaving out --grouping saves Flow runs."
        )
    return said


def sampling(sample: int, realizations: int) -> str:
    return (
        f"To spare Flow runs, the first plans run on {sample:,} of the {realizations:,} "
        "realizations in turn, and the last on all. Only a plan that has run on all can be the "
        "result."
    )


def unavailable(cause: str) -> str:
    return f"The search has no guide, since {cause.rstrip('.')}."


def failed(cause: str) -> str:
    return f"The guide's own simulation failed. {cause.rstrip('.')}."


def mispredicting(simulations: int, rounds: int) -> str:
    return (
        f"The guide keeps mispredicting: after {counted(simulations, 'Flow run')}, the gains that "
        f"it promised had not come true for {rounds} rounds in a row."
    )


def exhausted(simulations: int) -> str:
    return f"After {counted(simulations, 'Flow run')}, the guide finds no more to gain."
