"""Simulating the baselines that a run's search has not, each once only.

On a costly simulator they come out of the budget. On any other they take a moment, and are extra.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from reservoir_opt.case.case import PLANS_TO_GAIN, Case
from reservoir_opt.case.initial_plan import carrying_on
from reservoir_opt.economics.timeline import step_means
from reservoir_opt.errors import InputError
from reservoir_opt.evaluation.evaluator import Evaluator
from reservoir_opt.evaluation.simulators import suited
from reservoir_opt.evaluation.workers import Machines, Workers
from reservoir_opt.limits.targets import BINDING
from reservoir_opt.problem import Watched
from reservoir_opt.results.forecast import Forecast
from reservoir_opt.runs.evaluations import Evaluations
from reservoir_opt.runs.journal import Journal
from reservoir_opt.runs.run import TITLES, Baseline, Name, best_baselines
from reservoir_opt.search.auto.uniform import MOST_TRIALS, USUAL_TRIALS, try_uniform
from reservoir_opt.search.constraints import repair
from reservoir_opt.studies.roles import well_roles
from simulators.deck.reading import own_forecast
from simulators.model import Floats, SimulationError

_MOST_SHARE = 0.2  # of the budget: 10 runs then have the deck's forecast and reactive shut-in


def kept_for_baselines(case: Case) -> int:
    """The simulations of the budget that the search must leave."""
    if not case.traits.costly:
        return 0
    size = len(case.realizations)
    most = int(_MOST_SHARE * case.settings.budget / size)
    uniform = USUAL_TRIALS + 1 if case.settings.method == "paper" else 0
    carry_on = carrying_on(case)
    differs = carry_on is not None and not np.array_equal(carry_on, case.initial_plan)
    first = int(differs or _on_decks_controls(case) is not None)
    reactive = int(_reactive(case) is not None)
    steps = np.cumsum([0, first, reactive, uniform, reactive])
    return size * int(steps[steps <= most].max())


def simulate_baselines(
    journal: Journal, case: Case, evaluations: Evaluations, where: Machines
) -> None:
    """The most telling come first, since a costly simulator may not get to them all."""
    if evaluations.best is None:
        return
    study, controls = _Study(journal, case, where), evaluations.controls
    if case.traits.costly:
        study.most = case.settings.budget - evaluations.simulations
    problem = controls.problem
    if deck := _on_decks_controls(case):
        study.once(
            "deck", "deck", 1, lambda: study.forecast(deck, np.full(case.lower.shape, np.nan))
        )
    elif case.model.deck_path:  # once it includes the exported plan, that would be its forecast
        journal.baselines = {"deck": None} | journal.baselines
    if (carry_on := carrying_on(case)) is not None:
        if np.array_equal(carry_on, case.initial_plan):
            (initial,) = (b for b in best_baselines(evaluations.history) if b.name == "initial")
            journal.baselines |= {"carry-on": replace(initial, name="carry-on")}
        study.once("carry-on", "carry-on", 1, lambda: study.forecast(case, carry_on))
    reactive = _reactive(case)

    def react(step: str, x: Floats) -> None:
        if reactive:
            study.once(step, "reactive", 1, lambda: study.forecast(reactive, controls.plan(x)))

    react("reactive", repair(problem, problem.start))
    place = evaluations.history.best_uniform
    x = None if place is None else evaluations.points[place]
    # A search on gradients tries only a few. On a costly simulator, it has tried what it could.
    is_worth_more = case.settings.budget >= PLANS_TO_GAIN * len(case.realizations)
    if case.settings.method == "paper" or (is_worth_more and not case.traits.costly):
        study.once("uniform", "uniform", USUAL_TRIALS + 1, lambda: study.uniform(x))
    if point := journal.uniform_point:
        x = np.array(point)
    if x is not None:
        react("reactive uniform", x)


def break_even_water_cut(case: Case) -> float:
    """Above it, a producer's oil does not pay for its water and for replacing what it takes."""
    economics, whole = case.economics, case.schedule.period_edges[[0, -1]]
    oil, lifting, injecting = (
        float(step_means(np.array(economics.days), np.array(prices), whole)[0])
        for prices in (
            economics.oil_price,
            economics.water_production_cost,
            economics.water_injection_cost,
        )
    )
    oil *= 1 - economics.royalty
    return (oil - injecting) / (oil + lifting) if oil > injecting else 0.0


class _Study:
    def __init__(self, journal: Journal, case: Case, where: Machines) -> None:
        self._journal, self._case, self._where = journal, case, where
        self._spent = journal.baseline_simulations
        self.most = math.inf  # simulations, with those of earlier sessions
        journal.unaffordable_baselines = []

    def once(self, step: str, name: Name, plans: int, simulate: Callable[[], Forecast]) -> None:
        journal, case = self._journal, self._case
        done = journal.baselines
        if step in done:
            return
        if self._spent + plans * len(case.realizations) > self.most:
            if not any(found and found.name == name for found in done.values()):
                titles = [*journal.unaffordable_baselines, TITLES[name]]
                journal.unaffordable_baselines = list(dict.fromkeys(titles))
            return
        notes = journal.baseline_notes
        try:
            forecast = simulate()
            done[step] = Baseline(name, forecast.npv, forecast.objective, _keeps(forecast))
        except (SimulationError, InputError) as error:
            done[step] = None
            notes.append(f"The baseline of {TITLES[name]} could not be simulated: {error}")
        with journal.transaction():
            journal.baselines, journal.baseline_notes = done, notes
            journal.baseline_simulations = self._spent

    def forecast(self, case: Case, plan: Floats) -> Forecast:
        with Workers(suited(case), *self._where) as pool:
            self._spent += len(case.realizations)
            return pool.forecast(plan)

    def uniform(self, known: Floats | None) -> Forecast:
        """From the search's best, on which an ensemble's sample is chosen."""
        size = len(self._case.realizations)
        plans = min(max(self._case.settings.budget // size, USUAL_TRIALS + 1), MOST_TRIALS + 2)
        budget = size * (USUAL_TRIALS if self._case.traits.costly else plans)
        case = self._case.with_settings(budget=budget)
        with Evaluator(case, *self._where, readings=True) as evaluator:
            record = Watched(evaluator.problem, evaluator)
            if known is not None:
                record(known[None])
            try_uniform(well_roles(case), record, thorough=True)
        x = record.point
        self._spent += evaluator.simulations
        self._journal.uniform_point = x.tolist()
        return self.forecast(self._case, evaluator.controls.plan(x))


def _keeps(forecast: Forecast) -> bool:
    """A deck's own controls are no targets, so there the rates delivered must keep the caps."""
    case, rates = forecast.case, BINDING * forecast.delivered
    on_deck = np.isnan(forecast.plan).all()
    over = on_deck and any(np.any(cap.used(rates) > np.array(cap.rates)) for cap in case.caps)
    return not (over or forecast.violations())


def _on_decks_controls(case: Case) -> Case | None:
    """None without a forecast in the deck, or with wells that it does not know."""
    models = [model for model in map(own_forecast, case.models) if model]
    whole = len(models) == len(case.realizations) and not case.added_wells
    return case.with_models(models) if whole else None


def _reactive(case: Case) -> Case | None:
    """Each producer shuts for good at the break-even water cut, unless its own limit is lower."""
    if not 0 < (limit := break_even_water_cut(case)) < 1:
        return None
    wells = tuple(
        replace(well, max_water_cut=min(well.max_water_cut or 1.0, limit))
        if well.kind == "producer"
        else well
        for well in case.wells
    )
    return case.with_wells(wells)
