"""When a compartment is simulated again: with shorter steps, or with a surer solver."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from simulators.model import Floats, Ints, Restraint, SimulationError
from simulators.waterflood.fluids import OIL_SHRINKAGE, PORES
from simulators.waterflood.reporting import OIL, RESTRAINT
from simulators.waterflood.rock import Rock
from simulators.waterflood.state import State
from simulators.waterflood.time_steps import Tolerances

T = TypeVar("T")

_MOST_DIRECT = 200_000  # cells. The direct solver's factor takes up to 1 GB at this size in 3-D
_SHORTER = (1, 3, 12, 48, 192)  # how many times, from one attempt to the next
_MOST_WORK = 12_000_000  # that factor times the cells, so that a large model gives up in time
# The day on which a water cut is reached suffers far more from long steps than volumes do.
_FOR_CLOSURES = Tolerances().refined(_SHORTER[1])
_SLACK = 0.1  # of an immobile saturation
_VERY_SHORT = Tolerances().refined(_SHORTER[2])
# Very short steps are allowed more, since what they leave hardly shrinks with them.
_MOST_DEBT, _MOST_STUBBORN_DEBT = 0.003, 0.01  # of the oil produced,
_LEAST_OIL = 0.01  # to which this many pore volumes are added


class StepsTooLong(SimulationError):
    pass


class TooManySteps(SimulationError):
    pass


def until_sound(job: Callable[[bool, Tolerances], T], tolerances: Tolerances, cells: int) -> T:
    """`job` simulates, with the direct solver if its first argument says so."""
    direct, factors = False, [factor for factor in _SHORTER if factor * cells <= _MOST_WORK]
    while True:
        try:
            imbalance = tolerances.imbalance / min(factors[0], 3)  # within single precision
            return job(direct, tolerances.refined(factors[0])._replace(imbalance=imbalance))
        except StepsTooLong as error:
            factors.pop(0)
            if not factors:
                raise SimulationError(error.cause) from None
        except TooManySteps as error:
            raise SimulationError(error.cause) from None
        except SimulationError:
            if direct or cells > _MOST_DIRECT:
                raise
            direct = True


def require_short_steps(
    rock: Rock, fed: Ints, tolerances: Tolerances, state: State, series: Floats
) -> None:
    """On the last day. `fed` are the slots from which an aquifer may take any water."""
    coarse = tolerances.longest_step > _FOR_CLOSURES.longest_step
    if coarse and np.any(series[RESTRAINT] == Restraint.WATER_CUT):
        raise StepsTooLong("the built-in simulator's steps are too long for a water-cut limit")
    if not rock.buoyant:
        return
    oil = series[OIL].sum() + _LEAST_OIL * state.properties[PORES].sum()
    most = _MOST_DEBT if tolerances.longest_step > _VERY_SHORT.longest_step else _MOST_STUBBORN_DEBT
    if _debt(rock, fed, state) > most * oil:
        raise StepsTooLong(
            "the built-in simulator did not converge: gravity or capillarity acts too fast for "
            "its steps. Check the porosity and permeability, or use --simulator flow."
        )


def _debt(rock: Rock, fed: Ints, state: State) -> float:
    """The volume that cells have given up although it cannot move.

    Counter-current flow is partly explicit, so it overshoots where it is far faster than a step.
    Wells would then produce oil that was never there.
    """
    beyond = (state.saturation > rock.wettest) | (state.saturation < rock.driest)
    beyond[fed] = False
    cells = np.flatnonzero(beyond)
    sw, first = state.saturation[cells], rock.saturation[cells]
    laws = slice(PORES, OIL_SHRINKAGE + 1)
    give = (state.slopes[laws, cells] / (state.properties[laws, cells] + 1e-30)).sum(axis=0)
    rise = np.maximum(state.pressure[cells] - rock.pressure[cells], 0)
    kept = (1 - _SLACK) / (1 + np.abs(give) * rise) ** 2  # pressure shrinks what cannot move
    water = kept * np.minimum(first, rock.driest[cells]) - sw
    oil = kept * (1 - np.maximum(first, rock.wettest[cells])) - (1 - sw)
    return float(np.sum(state.properties[PORES, cells] * np.maximum(np.maximum(water, oil), 0)))
