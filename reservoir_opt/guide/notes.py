"""What a guided run tells the user."""

from collections.abc import Sequence

from reservoir_opt.case.case import Case
from reservoir_opt.wording import counted
from simulators.guide.model import Guide

UNIFORM = "The best uniform plan is the guide's choice among them. Its NPV is Flow's."
COMPARTMENTS = "The groups are the guide's compartments, which takes no Flow run."
GOES_ON = "The search goes on without the guide, from the best plan so far."


def opening(case: Case, models: Sequence[Guide]) -> list[str]:
    cells, full = max(model.cells for model in models), max(model.full_cells for model in models)
    size = counted(cells, "cell") + f", coarsened from {full:,}" * (cells < full)
    each = " of each realization" * (len(models) > 1)
    said = [
        f"The built-in simulator guides the search, on a model{each} with {size}. Flow runs the "
        "plans that it proposes, and each result corrects it. The plan's figures are all Flow's."
    ]
    if left_out := dict.fromkeys(sentence for model in models for sentence in model.left_out):
        said.append(f"The guide is simpler than the deck. {' '.join(left_out)}")
    if case.settings.grouping is not None:
        said.append(
            "The guide searches by its own compartments. The grouping that was asked for applies "
            "once the search goes on without it, or with --guide none."
        )
    return said


def sampling(sample: int, realizations: int) -> str:
    return (
        f"To spare Flow runs, the first plans run on up to {sample:,} of the {realizations:,} "
        "realizations, and the last on all. Only a plan that has run on all can be the result."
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
