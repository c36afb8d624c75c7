"""A run as its journal tells it, at any moment."""

from dataclasses import replace
from pathlib import Path

from reservoir_opt.case.case import Case
from reservoir_opt.errors import InputError
from reservoir_opt.evaluation.failures import LOGS
from reservoir_opt.evaluation.workers import Workers
from reservoir_opt.results.forecast import Forecast
from reservoir_opt.runs.evaluations import Evaluations
from reservoir_opt.runs.guidance import GuideLog
from reservoir_opt.runs.journal import Journal
from reservoir_opt.runs.limit_worths import limit_worths
from reservoir_opt.runs.run import Run, StopReason, Verification, best_baselines
from reservoir_opt.runs.stored_case import case_from_bytes
from reservoir_opt.wording import counted


def journaled_case(journal: Journal) -> Case:
    """The case as the run began, with its latest budget."""
    case = case_from_bytes(journal.case, journal.folder)
    file = Path(case.settings.grouping or "")
    if file in case.sources and not case.file_groups and not file.exists():
        # An older run has its groups only among its facts.
        label = {k: n for n, group in enumerate(journal.groups, 1) for k in group}
        labels = tuple(label.get(k, 0) for k in range(len(case.wells)))
        case = replace(case, file_groups=labels if label else None)
    return case.with_settings(budget=journal.budgets[-1])


def journaled_run(
    journal: Journal, case: Case, evaluations: Evaluations, stop_reason: StopReason
) -> Run:
    best = evaluations.best
    if best is None:
        reason = _why_no_result(journal, case, evaluations)
        raise InputError(f"{journal.folder or case.name}: {reason}")
    initial, forecast = (_forecast(journal, case, evaluations, k) for k in (0, best))
    wells, influence = case.wells, journal.influence
    guide, beside = GuideLog(journal, case), journal.baseline_simulations
    prices = guide.prices or journal.prices
    return Run(
        case=case,
        initial=initial,
        best=forecast,
        groups=tuple(tuple(wells[w].name for w in group) for group in journal.groups),
        history=evaluations.history,
        simulations=evaluations.simulations + beside * case.traits.costly,
        grouping_simulations=evaluations.history.phase.count("grouping") * len(case.realizations),
        seconds=journal.seconds_worked(),
        stop_reason=stop_reason,
        notes=_notes(journal, initial),
        influence=influence.matrix(len(wells)) if influence else None,
        failures=evaluations.failures,
        verification=_verification(journal, evaluations.numbers[best]),
        versions=journal.versions,
        folder=journal.folder,
        budgets=tuple(journal.budgets),
        baselines=best_baselines(evaluations.history, filter(None, journal.baselines.values())),
        baseline_simulations=beside,
        limit_worths=limit_worths(forecast, **prices) if prices else (),
        guide_simulations=guide.simulations,
        predictions=guide.predictions(),
    )


def _why_no_result(journal: Journal, case: Case, evaluations: Evaluations) -> str:
    folder, closest = journal.folder, evaluations.closest
    if closest is not None:
        forecast = _forecast(journal, case, evaluations, closest)
        spent = counted(evaluations.simulations, "simulation")
        go_on = "`resume` the run with a larger --budget" if folder else "give a larger budget"
        return "\n".join(
            [
                f"no plan keeps every limit, after {spent}.",
                *forecast.violations("The closest"),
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


def _forecast(journal: Journal, case: Case, evaluations: Evaluations, place: int) -> Forecast:
    """Series of the built-in simulator reach the journal only when a session ends."""
    plan, productions = evaluations.plan(place), journal.series(evaluations.numbers[place])
    if len(productions) == len(case.realizations):
        return Forecast(case, plan, productions)
    if case.traits.costly:
        raise Overtaken
    with Workers(case) as workers:
        return workers.forecast(plan)


class Overtaken(RuntimeError):
    """The run found a better plan while its journal was being read."""


def _notes(journal: Journal, initial: Forecast) -> tuple[str, ...]:
    broken = (
        f"{sentence} So the best plan within the limits may earn less."
        for sentence in initial.violations("The initial plan")
    )
    versions = journal.versions
    upgrades = (
        f"The run spans the versions {versions[name]} of {name}. If their results differ slightly, "
        "a grouping that spans them may join wells that do not interact."
        for name in ("reservoir-opt", initial.case.simulator)
        if ", " in versions.get(name, "")
    )
    later = [*journal.baseline_notes, *journal.verification_notes]
    if missing := journal.unaffordable_baselines:
        later.append(f"The budget is too small to add the baseline of {' or of '.join(missing)}.")
    return (*broken, *journal.notes, *upgrades, *later)


def _verification(journal: Journal, best: int) -> Verification | None:
    npvs, simulator = journal.verified_npvs, journal.verify
    if not simulator or 0 not in npvs or best not in npvs:
        return None
    breaches = tuple(journal.verified_breaches.get(best, ()))
    return Verification(simulator, npvs[0], npvs[best], breaches)
