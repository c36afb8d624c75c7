"""A second opinion from Flow on a run of the built-in simulator."""

from dataclasses import replace

from reservoir_opt.case.case import Case
from reservoir_opt.errors import InputError
from reservoir_opt.evaluation.workers import Machines, Workers
from reservoir_opt.results.deck_check import DeckCheck
from reservoir_opt.results.forecast import Forecast
from reservoir_opt.runs.evaluations import Evaluations
from reservoir_opt.runs.journal import Journal
from simulators.catalog import REFERENCE, program_versions
from simulators.model import Floats, Production, SimulationError

_NONE = "none"
_LATER = "Once Flow can run, `resume` the run to check it."


def check_verifier(case: Case, verify: str | None) -> None:
    if verify not in (None, _NONE, REFERENCE):
        raise InputError(
            f"Plans can be verified on {REFERENCE} only, not on {verify!r}. "
            f"Use {REFERENCE} or {_NONE}."
        )
    if verify == case.simulator:
        raise InputError("This run simulates on Flow already. Leave out --verify.")


def is_verified(case: Case, verify: str | None) -> bool:
    """We cannot foresee every way in which Flow reads a deck, so a deck's run is by default."""
    return verify == REFERENCE or (verify is None and _stands_in_for_flow(case))


def verify_plans(journal: Journal, case: Case, evaluations: Evaluations, where: Machines) -> None:
    """Outside the budget, and no plan twice."""
    if (best := evaluations.best) is None:
        return
    number, flows = evaluations.numbers[best], None
    if journal.verify == REFERENCE:
        flows = _verify_first_and_best(journal, case, evaluations, where)
    if not _stands_in_for_flow(case) or number in journal.deck_checks:
        return
    weights = [realization.weight for realization in case.realizations]
    likeliest, plan = weights.index(max(weights)), evaluations.plan(best)
    one = replace(case, realizations=(replace(case.realizations[likeliest], weight=1.0),))
    if journal.verify == _NONE:
        journal.verification_notes = ["The plan was not checked on Flow."]
    elif flows is not None:
        _check(journal, one, number, plan, flows.productions[likeliest])
    elif journal.verify is None and (true := _on_flow(journal, one, plan, where)):
        _check(journal, one, number, plan, true)


def _stands_in_for_flow(case: Case) -> bool:
    return case.simulator != REFERENCE and case.model.deck_path is not None


def _on_flow(journal: Journal, one: Case, plan: Floats, where: Machines) -> Production | None:
    """The run stands without it."""
    try:
        if not where.scheduler:
            program_versions(REFERENCE, one.flow)
        with Workers(replace(one, simulator=REFERENCE), *where) as pool:
            (production,) = pool.forecast(plan).productions
    except SimulationError as error:
        cause = error.cause.rstrip(".")
        journal.verification_notes = [f"The plan was not checked on Flow. {cause}. {_LATER}"]
        return None
    journal.verification_notes = [f"While verifying: {warning}" for warning in production.warnings]
    return production


def _check(journal: Journal, one: Case, number: int, plan: Floats, true: Production) -> None:
    with Workers(one, 1) as pool:
        ours = pool.forecast(plan)
    check = DeckCheck.of(ours, Forecast(replace(one, simulator=REFERENCE), plan, (true,)))
    journal.deck_checks = journal.deck_checks | {number: check}


def _verify_first_and_best(
    journal: Journal, case: Case, evaluations: Evaluations, where: Machines
) -> Forecast | None:
    """Returns the best plan's forecast, if it was simulated now."""
    assert evaluations.best is not None
    npvs, notes, found = journal.verified_npvs, [], None
    breaches = journal.verified_breaches
    places = {evaluations.numbers[k]: k for k in (evaluations.best, 0)}
    pending = {number: k for number, k in sorted(places.items()) if number not in npvs}
    if not pending:
        return None
    with Workers(replace(case, simulator=REFERENCE), *where) as pool:
        forecasts = pool.forecasts(map(evaluations.plan, pending.values()))
        for (number, k), forecast in zip(pending.items(), forecasts, strict=True):
            if isinstance(forecast, SimulationError):
                notes.append(
                    f"Flow could not verify the {'best' if k else 'first'} plan: {forecast}"
                )
            else:
                npvs[number] = forecast.npv
                breaches[number] = forecast.breaches(f"On {pool.case.traits.title}, the plan")
                notes += [f"While verifying: {warning}" for warning in forecast.warnings]
                found = forecast if k == evaluations.best else found
            with journal.transaction():
                journal.verified_npvs, journal.verified_breaches = npvs, breaches
                journal.verification_notes = list(dict.fromkeys(notes))
    return found
