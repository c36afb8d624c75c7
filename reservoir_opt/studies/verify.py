"""A second opinion from Flow on a run of the built-in simulator."""

from dataclasses import replace

from reservoir_opt.case.case import Case
from reservoir_opt.errors import InputError
from reservoir_opt.evaluation.workers import Machines, Workers
from reservoir_opt.runs.evaluations import Evaluations
from reservoir_opt.runs.journal import Journal
from simulators.catalog import REFERENCE
from simulators.model import SimulationError


def check_verifier(case: Case, verify: str | None) -> None:
    if verify not in (None, REFERENCE):
        raise InputError(f"Plans can be verified on {REFERENCE} only, not on {verify!r}.")
    if verify == case.simulator:
        raise InputError("This run simulates on Flow already. Leave out --verify.")


def verify_plans(journal: Journal, case: Case, evaluations: Evaluations, where: Machines) -> None:
    """Simulate the first and the best plan on Flow, outside the budget, and once only."""
    if evaluations.best is None:
        return
    npvs, notes = journal.verified_npvs, []
    breaches = journal.verified_breaches
    places = {evaluations.numbers[k]: k for k in (evaluations.best, 0)}
    pending = {number: k for number, k in sorted(places.items()) if number not in npvs}
    if not pending:
        return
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
            with journal.transaction():
                journal.verified_npvs, journal.verified_breaches = npvs, breaches
                journal.verification_notes = list(dict.fromkeys(notes))
