"""What a case holds and what a run of it will cost, before any budget is spent."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from reservoir_opt.case.case import Case, Realization
from reservoir_opt.errors import InputError
from reservoir_opt.evaluation.workers import Machines, available_cores
from reservoir_opt.results.history_match import HistoryMatch, history_match
from reservoir_opt.search.guided.effort import Effort
from reservoir_opt.studies.inputs import CaseLike, as_case, require_sound_settings
from reservoir_opt.studies.simulate import timed_forecast
from reservoir_opt.studies.well_setup import WellSetup, well_setups
from simulators.catalog import objection, open_simulator, program_versions
from simulators.cells.scope import fewest_active_cells
from simulators.deck.model import Deck
from simulators.deck.text import read_text
from simulators.model import ReservoirSummary, SimulationError

_QUICK_CELLS = 200_000  # in all realizations: the built-in simulator needs seconds at most
_QUICK_HISTORY = 2_000_000  # cells × report steps of a deck, for which Flow needs a few minutes


@dataclass(frozen=True, eq=False)
class CaseCheck:
    case: Case
    reservoir: ReservoirSummary | None  # the first realization's
    variables: int  # targets to choose
    warnings: tuple[str, ...]
    initial_npv: float | None = None  # these three are None unless a simulation was timed
    simulation_seconds: float | None = None
    run_seconds: float | None = None  # the whole budget on all cores, if nothing is reused
    wells: tuple[WellSetup, ...] = ()
    history: HistoryMatch | None = None  # if the case has one, and it was simulated


def check(
    case: CaseLike,
    *,
    simulator: str | None = None,
    time: bool | None = None,
    timed: bool | None = None,
) -> CaseCheck:
    """Validate a case, and describe its field and the cost of a run. Raises `InputError`.

    For a case on Flow, Flow reads the deck with the initial plan in it, and must accept it.

    Args:
        case: A `Case`, a case file or its folder.
        simulator: "builtin" or "flow". By default the case's.
        time: Whether to simulate the initial plan, for the time that a run takes. By default
            only where that is quick: on the built-in simulator, with up to 200,000 cells.
            Unless it is False, Flow runs a deck's history to show its match, if that is short.
        timed: Another name for `time`.
    """
    if None not in (time, timed) and time != timed:
        raise InputError("`time` and `timed` are one option, and they disagree. Give only `time`.")
    timed = timed if time is None else time
    case = as_case(case, simulator)
    require_sound_settings(case)
    reservoir = case.model.summary()
    variables = int(np.sum(case.lower < case.upper))
    faults = _program_warnings(case)
    warnings = (*case.warnings, *_budget_warnings(case), *faults)
    result = CaseCheck(case, reservoir, variables, warnings, wells=well_setups(case))
    result = replace(result, history=history_match(case))
    if timed is None:
        result = _with_deck_history(result) if not faults and runs_history(case) else result
        cells = reservoir.active_cells * len(case.realizations) if reservoir else 0
        timed = not case.traits.costly and cells <= _QUICK_CELLS
    result = _with_timing(result) if timed else result
    poor = result.history.warning if result.history else None
    return replace(result, warnings=(*result.warnings, poor)) if poor else result


def runs_history(case: Case) -> bool:
    """Whether Flow must run a deck's history to show its match, and can do so soon."""
    if not (case.observations and isinstance(case.model, Deck)) or history_match(case):
        return False
    text = read_text(case.model.path, case.model.controls_include, case.model.files)
    steps = len(case.observations.edges) * len(case.realizations)
    return fewest_active_cells(text) * steps <= _QUICK_HISTORY


def _with_deck_history(result: CaseCheck) -> CaseCheck:
    """From a forecast of one day."""
    case = result.case
    day, runs = replace(case.schedule, periods=(1.0,)), []
    try:
        for model in case.models:
            flow = open_simulator(case.simulator, replace(model, schedule=day), case.flow, 1)
            with closing(flow):
                runs.append(flow.run(case.initial_plan[:, :1]))
    except SimulationError as error:
        failure = f"The history could not be simulated: {error.cause}"
        said = any(error.cause in warning for warning in result.warnings)
        return result if said else replace(result, warnings=(*result.warnings, failure))
    return replace(result, history=history_match(case, runs))


def _program_warnings(case: Case) -> list[str]:
    """No error, since the workers of a cluster may have Flow where this machine has not."""
    try:
        program_versions(case.simulator, case.flow)
    except SimulationError as error:
        return [] if any(error.cause in warning for warning in case.warnings) else [error.cause]
    try:
        _require_accepted(case)
    except SimulationError as error:
        return [f"{case.traits.title} could not check the deck. {error.cause}"]
    return []


def _require_accepted(case: Case) -> None:
    """The decks that we write from maps differ only in their numbers, so one stands for all."""
    realizations = case.realizations if case.model.deck_path else case.realizations[:1]

    def ask(realization: Realization) -> str | None:
        return objection(case.simulator, realization.model, case.initial_plan, case.flow)

    pool = ThreadPoolExecutor(available_cores())
    try:
        for realization, cause in zip(realizations, pool.map(ask, realizations), strict=True):
            if cause:
                which = f" of realization {realization.name}" if len(realizations) > 1 else ""
                refusal = f"{case.traits.title} refuses the deck{which}. {cause}"
                raise InputError(f"{case.path or case.name}: {refusal}")
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _budget_warnings(case: Case) -> list[str]:
    wells = int((case.lower < case.upper).any(axis=1).sum())
    plans = case.settings.budget // len(case.realizations)
    if not wells:
        return ["Every well has equal bounds, so there is nothing to optimize."]
    if plans < 2:
        return ["The budget covers no plan beyond the initial one. Raise optimizer.budget."]
    if case.settings.method != "auto" and case.settings.grouping is None and plans < 4 * wells:
        return [
            "The paper's grouping tries several plans for each well, and may use the whole "
            'budget. Raise optimizer.budget, or set method = "auto".'
        ]
    return []


def _with_timing(result: CaseCheck) -> CaseCheck:
    case = result.case
    try:
        forecast = timed_forecast(case, None, Machines(1), afresh=True)
    except SimulationError as error:
        failure = f"The initial plan could not be simulated: {error.cause}"
        return replace(result, warnings=(*result.warnings, failure))
    seconds = forecast.seconds / len(case.realizations)
    budget, cores = case.settings.budget, available_cores()
    effort = Effort(budget, 0, len(case.realizations))
    return replace(
        result,
        warnings=(*result.warnings, *forecast.warnings),
        initial_npv=forecast.npv,
        history=history_match(case, forecast.productions),
        simulation_seconds=seconds,
        run_seconds=seconds * (effort.duration(cores) if case.is_guided else budget / cores),
    )
