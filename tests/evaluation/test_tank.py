"""The tank model's slopes of the margins, against simulating the move."""

from dataclasses import replace

import numpy as np
import pytest
from runs.rig import tiny_case
from scipy.sparse.linalg import spsolve

from reservoir_opt.evaluation.evaluator import Evaluator
from reservoir_opt.evaluation.tank import Tanks
from reservoir_opt.limits.results import ResultLimit

LIMITS = [
    ResultLimit("pressure", True, (200.0, 200.0)),
    ResultLimit("pressure", False, (300.0, 300.0)),
    ResultLimit("water_production", False, (100.0, 100.0)),
    ResultLimit("oil_production", False, (100.0, 100.0)),
    ResultLimit("voidage_replacement", True, (0.9, 0.9)),
    ResultLimit("voidage_replacement", False, (1.1, 1.1)),
]


def on_bhp(case, producers):
    wells = [replace(w, control="bhp") if w.kind == "producer" else w for w in case.wells]
    (only,) = case.realizations
    model = replace(only.model, wells=tuple(wells))
    lower, upper = (
        np.where(producers, bhp, b) for bhp, b in ((150, case.lower), (260, case.upper))
    )
    return replace(case, realizations=(replace(only, model=model),), lower=lower, upper=upper)


@pytest.mark.parametrize(
    ("limit", "control"),
    [(limit, "rate") for limit in LIMITS] + [(limit, "bhp") for limit in LIMITS[:3]],
)
def test_it_predicts_the_margins_at_the_ends_of_periods_within_a_third(limit, control):
    case = replace(tiny_case(), result_limits=(limit,))
    producers = np.array([[well.kind == "producer"] * 2 for well in case.wells])
    # The pressure rises a little, and water breaks through in the first period.
    plan, move = np.where(producers, 20.0, 45.1), np.where(producers, 0.4, 0.95)
    if control == "bhp":
        case, plan, move = (
            on_bhp(case, producers),
            np.where(producers, 240, plan),
            move * ~producers,
        )
    with Evaluator(case, workers=1) as evaluator:
        x, move = plan.ravel(), move.ravel()
        before, after = evaluator(np.array([x, x + move]))
    (tracks,) = case.limits_on_results.tracks
    ends = np.flatnonzero(np.tile(np.diff(tracks.period, append=2), tracks.shape[0]))
    response = Tanks(case, case.compartments())(before.readings, ends, 0 * x)
    of_moves, of_states = response.equations[:, : len(x)], response.equations[:, len(x) :]
    states = spsolve(of_states.tocsc(), -of_moves @ move)
    true = (after.margins - before.margins)[0, ends]
    error = response.margins @ np.append(move, states) - true
    assert np.abs(error).max() < np.abs(true).max() / 3
