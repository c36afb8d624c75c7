"""Which wells interact, found without optimizing."""

from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike

from scipy import sparse

from reservoir_opt.evaluation.evaluator import Evaluator, Progress
from reservoir_opt.studies.inputs import CaseLike, as_case, require_a_choice, require_sound_settings
from reservoir_opt.studies.methods import group_wells, grouping_name


@dataclass(frozen=True, eq=False)
class WellGroups:
    groups: tuple[tuple[str, ...], ...]  # names of the wells that have a target to choose
    simulations: int
    grouping: str  # the method, or the file
    complete: bool  # False if the budget ended first; the untested wells then form one group
    notes: tuple[str, ...] = ()
    influence: sparse.csr_array | None = None  # [changed well, responding well], from 0 to 1


def group(
    case: CaseLike,
    *,
    grouping: str | PathLike[str] | None = None,
    budget: int | None = None,
    seed: int | None = None,
    noise: float | None = None,
    simulator: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> WellGroups:
    """Sort a case's wells into groups that do not interact. The options are `optimize`'s."""
    case = as_case(case, simulator, grouping=grouping, budget=budget, seed=seed, noise=noise)
    require_sound_settings(case)
    require_a_choice(case, "group")
    with Evaluator(case, workers=workers, scheduler=scheduler, progress=progress) as evaluator:
        evaluator.phase = "grouping"
        found = group_wells(case, evaluator.problem, evaluator)
    return WellGroups(
        groups=tuple(tuple(case.wells[site].name for site in sites) for sites in found.groups),
        simulations=evaluator.simulations,
        grouping=grouping_name(case),
        complete=found.complete,
        notes=found.notes,
        influence=found.influence,
    )
