"""A run as its journal tells it, at any moment."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from reservoir_opt.case.case import Case
from reservoir_opt.errors import InputError
from reservoir_opt.evaluation.controls import Controls
from reservoir_opt.evaluation.failures import LOGS
from reservoir_opt.evaluation.workers import Workers
from reservoir_opt.results.forecast import Forecast
from reservoir_opt.runs.baselines import Baseline
from reservoir_opt.runs.evaluations import Evaluations
from reservoir_opt.runs.guidance import GuideLog
from reservoir_opt.runs.journal import Journal
from reservoir_opt.runs.limit_worths import limit_worths
from reservoir_opt.runs.run import Run, StopReason, Verification, best_baselines
from reservoir_opt.runs.stored_case import case_from_bytes
from reservoir_opt.wording import counted
from simulators.model import Floats, SimulationError


def journaled_case(journal: Journal) -> Case:
    """The case as the run began, with its latest budget."""
    case = case_from_bytes(journal.fact("case"), journal.folder)
    return replace(case, settings=replace(case.settings, budget=journal.fact("budgets")[-1]))


def journaled_run(
    journal: Journal, case: Case, evaluations: Evaluations, stop_reason: StopReason
) -> Run:
    best = evaluations.best
    if best is None:
        reason = _why_no_result(journal, case, evaluations)
        raise InputError(f"{journal.folder or case.name}: {reason}")
    controls, wells = Controls(case), case.wells
    initial = _forecast(journal, case, 0, controls.plan(evaluations.points[0]))
    number = evaluations.numbers[best]
    forecast = _forecast(journal, case, number, controls.plan(evaluations.points[best]))
    guide, beside = GuideLog(journal, case), journal.fact("baseline_simulations", 0)
    prices = guide.prices or journal.fact("prices")
    return Run(
        case=case,
        initial=initial,
        best=forecast,
        groups=tuple(tuple(wells[w].name for w in group) for group in journal.fact("groups", [])),
        history=evaluations.history,
        simulations=evaluations.simulations + beside * case.traits.costly,
        grouping_simulations=evaluations.history.phase.count("grouping") * len(case.realizations),
        seconds=journal.seconds(),
        stop_reason=stop_reason,
        notes=(*_initial_notes(initial), *_notes(journal, case.simulator)),
        influence=_influence(journal.fact("influence"), len(wells)),
        failures=evaluations.failures,
        verification=_verification(journal, number),
        versions=journal.fact("versions"),
        folder=journal.folder,
        budgets=tuple(journal.fact("budgets")),
        baselines=best_baselines(evaluations.history, _baselines_beside(journal)),
        baseline_simulations=beside,
        limit_worths=limit_worths(forecast, **prices) if prices else (),
        guide_simulations=guide.simulations,
        predictions=guide.predictions(),
    )


def _baselines_beside(journal: Journal) -> list[Baseline]:
    return [Baseline(**found) for found in journal.fact("baselines", {}).values() if found]


def _why_no_result(journal: Journal, case: Case, evaluations: Evaluations) -> str:
    folder, closest = journal.folder, evaluations.closest
    if closest is not None:
        plan = Controls(case).plan(evaluations.points[closest])
        forecast = _forecast(journal, case, evaluations.numbers[closest], plan)
        spent = counted(evaluations.simulations, "simulation")
        go_on = "`resume` the run with a larger --budget" if folder else "give a larger budget"
        return "\n".join(
            [
                f"no plan keeps every limit, after {spent}.",
                *forecast.breaches("The closest"),
                *forecast.overshoots("The closest"),
                f"Ease the limit or widen the wells' bounds, or {go_on}.",
            ]
        )
    # A first plan that fails is not journaled, so that `resume` tries it again. Its log is kept.
    if folder and not evaluations.numbers and (logs := sorted((folder / LOGS).glob("*.log"))):
        return f"the run has no result, since its first plan failed. The cause is in {logs[0]}."
    return (
        "the run has no result yet within the field's limits. "
        "Let it go on, or resume it, with a larger budget if that is spent."
    )


def _forecast(journal: Journal, case: Case, number: int, plan: Floats) -> Forecast:
    """Series of the built-in simulator reach the journal only when a session ends."""
    productions = journal.series(number)
    if len(productions) == len(case.realizations):
        return Forecast(case, plan, productions)
    if case.traits.costly:
        raise Overtaken
    with Workers(case) as workers:
        (forecast,) = workers.forecasts([plan])
    if isinstance(forecast, SimulationError):
        raise forecast
    return forecast


class Overtaken(RuntimeError):
    """The run found a better plan while its journal was being read."""


def _initial_notes(initial: Forecast) -> list[str]:
    return [
        f"{breach} So the best plan within the limits may earn less."
        for breach in (
            *initial.breaches("The initial plan"),
            *initial.overshoots("The initial plan"),
        )
    ]


def _notes(journal: Journal, simulator: str) -> tuple[str, ...]:
    versions = journal.fact("versions")
    upgrades = (
        f"The run spans the versions {versions[name]} of {name}. If their results differ slightly, "
        "a grouping that spans them may join wells that do not interact."
        for name in ("reservoir-opt", simulator)
        if ", " in versions.get(name, "")
    )
    later = [*journal.fact("baseline_notes", []), *journal.fact("verification_notes", [])]
    if missing := journal.fact("unaffordable_baselines"):
        later.append(f"The budget is too small to add the baseline of {' or of '.join(missing)}.")
    return (*journal.fact("notes", []), *upgrades, *later)


def _influence(stored: dict[str, list] | None, wells: int) -> sparse.csr_array | None:
    if stored is None:
        return None
    places = (np.array(stored["changed"], dtype=int), np.array(stored["responding"], dtype=int))
    return sparse.csr_array((np.array(stored["strength"]), places), shape=(wells, wells))


def _verification(journal: Journal, best: int) -> Verification | None:
    npvs = journal.fact("verified_npvs", {})
    if "0" not in npvs or str(best) not in npvs:
        return None
    breaches = journal.fact("verified_breaches", {}).get(str(best), ())
    return Verification(journal.fact("verify"), npvs["0"], npvs[str(best)], tuple(breaches))
