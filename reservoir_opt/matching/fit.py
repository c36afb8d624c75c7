"""An ensemble fitted to a history, round by round."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.matching import smoother
from reservoir_opt.matching.evidence import Evidence
from reservoir_opt.matching.unknowns import Adjustment, Unknowns
from reservoir_opt.readers.production.observations import Observations
from simulators import catalog
from simulators.maps import MapModel
from simulators.model import Floats, SimulationError
from simulators.past import Past, ReplayedPast

ROUNDS = 5


@dataclass(frozen=True, eq=False)
class Fit:
    best: list[Adjustment]  # the members that fit best, in that order
    misfits: list[float]  # the median member's before each round, and after the last
    failures: int  # simulations


def simulations(members: int, keep: int) -> list[int]:
    """In each round, and after the last. That only looks for the better half of a few."""
    return [*[members] * ROUNDS, min(2 * keep, members)]


def fit(
    case: Case,
    observed: Observations,
    members: int,
    keep: int,
    pool: Executor,
    done: Callable[[], None],
) -> Fit:
    """`observed` may end before the case's past does. `done` is called after each simulation."""
    random = np.random.default_rng(case.settings.seed)
    models = [_cut(model, observed.oil.shape[1]) for model in maps_of(case)]
    evidence = Evidence(observed, models[0].initial_pressure)
    shares = np.cumsum([realization.weight for realization in case.realizations])
    bases = np.searchsorted(shares, (random.permutation(members) + 0.5) / members)
    volumes = np.nan_to_num([observed.oil, observed.water_produced, observed.water_injected])
    unknowns = Unknowns(models, bases, np.flatnonzero(volumes.any(axis=(0, 2))))
    ensemble, misfits, failures = unknowns.draw(random), [], 0

    def simulate(member: int) -> Floats | Exception:
        change = unknowns.adjustment(ensemble, member)
        try:
            return evidence.misses(replay(change, models).production)
        except (SimulationError, ValueError) as error:  # the latter, if a well no longer fits
            return error

    rounds = zip([*smoother.inflations(ROUNDS), None], simulations(members, keep), strict=True)
    for inflation, count in rounds:
        answers = []
        for answer in pool.map(simulate, range(count)):
            answers.append(answer)
            done()
        sound = [k for k, answer in enumerate(answers) if not isinstance(answer, Exception)]
        if len(sound) < count / 2:
            cause = next(answer for answer in answers if isinstance(answer, Exception))
            raise SimulationError(f"Most of the adjusted models could not be simulated: {cause}")
        failures += count - len(sound)
        misses = np.array([answers[k] for k in sound]).T
        each = np.sqrt(np.mean(misses**2, axis=0))
        misfits.append(float(np.median(each)))
        if inflation:  # a member that failed sits this round out
            ensemble[:, sound] = smoother.update(
                ensemble[:, sound], misses, evidence.wells, unknowns, inflation, random
            )
    best = [unknowns.adjustment(ensemble, sound[k]) for k in np.argsort(each)[:keep]]
    return Fit(best, misfits, failures)


def maps_of(case: Case) -> list[MapModel]:
    return [model for model in case.models if isinstance(model, MapModel)]


def replay(change: Adjustment, models: list[MapModel]) -> ReplayedPast:
    model = change.applied(models[change.base])
    return catalog.replay(catalog.QUICKEST, model)


def _cut(model: MapModel, count: int) -> MapModel:
    """With the first intervals of its past."""
    past = model.past
    assert past is not None
    rates = past.produced[:, :count], past.injected[:, :count]
    return replace(model, past=Past(past.days[:count], *rates, past.highest_bhp), replay=None)
