"""The simulators by name. No other module tells them apart but by their `Traits`.

Each is slow to import, so only the one that is asked for is.
"""

import math
from contextlib import closing
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from simulators.deck.model import Deck
from simulators.flow.options import FlowOptions
from simulators.maps import MapModel
from simulators.model import Floats, Model, Production, Simulator, Traits
from simulators.past import ReplayedPast
from simulators.replay import Rerun

if TYPE_CHECKING:
    from simulators.deck.text import DeckText
    from simulators.guide.model import GuideModel

SimulatorName = Literal["builtin", "flow"]
NAMES: tuple[SimulatorName, ...] = get_args(SimulatorName)
REFERENCE: SimulatorName = "flow"  # the one that gives a second opinion on the others
DIFFERENTIABLE: SimulatorName = "builtin"  # the one that gives gradients
QUICKEST: SimulatorName = "builtin"  # the one that can afford the many runs of a history match

TRAITS: dict[str, Traits] = {
    "builtin": Traits(
        "built-in simulator", costly=False, noisy=False, external=False, gradients=True
    ),
    "flow": Traits("OPM Flow", costly=True, noisy=True, external=True),
}


def default_for(model: Model) -> SimulatorName:
    return "builtin" if model.deck_path is None else "flow"


def refusal(name: str, model: Model) -> str | None:
    """Why this simulator cannot run the model, with the remedy."""
    if name != "builtin" or not isinstance(model, Deck):
        return None
    from simulators.cells import build

    return build.refusal(model)


def too_large(name: str, text: "DeckText") -> str | None:
    """The part of `refusal` that a deck's first keywords decide."""
    if name != "builtin":
        return None
    from simulators.cells import scope

    return scope.size_refusal(scope.fewest_active_cells(text))


def needs_cells(name: str) -> bool:
    return name == "builtin"


def with_cells(model: Model, options: FlowOptions) -> Model:
    """The model with its `reservoir`. For a deck that is the nearest oil-water model.

    Flow builds it and runs the history, unless the cache has it. Raises `SimulationError` or
    `DeckError`.
    """
    if not isinstance(model, Deck) or model.built:
        return model
    from simulators.cells import build

    return build.build(model, options)


def needs_replay(name: str, model: Model) -> bool:
    if not (isinstance(model, MapModel) and model.past):
        return False
    return model.replay is None or model.replay.simulator != name


def replay(name: str, model: MapModel, options: FlowOptions | None = None) -> ReplayedPast:
    """Its past on this simulator, or a `SimulationError`."""
    rerun = Rerun(model)
    if name == "flow":
        from simulators.flow.simulator import Flow

        with closing(Flow(rerun.model, options)) as flow:
            run, pressure = flow.run_to_state(rerun.targets)
    else:
        from simulators.waterflood import Waterflood

        run, pressure = Waterflood(rerun.model).run_to_state(rerun.targets)
    assert run.water_saturation is not None
    pressure = np.where(model.grid.active, pressure, model.initial_pressure)
    saturation = np.nan_to_num(run.water_saturation)
    return ReplayedPast(name, rerun.gathered(run), pressure, saturation)


def guide_model(
    model: Model,
    options: FlowOptions,
    most_cells: float = math.inf,
    most_cost: float = math.inf,
    targets: Floats | None = None,
) -> "GuideModel":
    """The nearest model that the built-in simulator runs. Raises `NoGuide` if none is near.

    It is coarsened to `most_cells`, and until a gradient costs at most `most_cost` Flow runs, as
    far as its wells and compartments allow, and then fitted to all its cells' results for the
    `targets`. The same arguments always give the same guide.
    """
    from simulators.guide import build

    def simulate(own: Model) -> Production:
        assert targets is not None
        with closing(open_simulator(DIFFERENTIABLE, own, options, 1)) as simulator:
            return simulator.run(targets)

    return build.build(model, options, most_cells, most_cost, None if targets is None else simulate)


def open_simulator(
    name: str, model: Model, options: FlowOptions, threads: int, close_up: bool = False
) -> Simulator:
    """With `close_up`, its results have one if it is cheap enough to run twice."""
    if name == "flow":
        from simulators.flow.simulator import Flow

        return Flow(model, options)
    if close_up:
        from simulators.waterflood.close_up import WithCloseUp

        return WithCloseUp(model, threads)
    from simulators.waterflood import Waterflood

    return Waterflood(model, threads)


def objection(name: str, model: Model, targets: Floats, options: FlowOptions) -> str | None:
    """Why a program refuses this input. Raises `SimulationError` if it could not be asked."""
    if name != "flow":
        return None
    from simulators.flow.dry_run import objection

    return objection(model, targets, options)


def program_versions(name: str, options: FlowOptions) -> dict[str, str]:
    """Of the programs that it runs. Raises `SimulationError` if this machine lacks one."""
    if name != "flow":
        return {}
    from simulators.flow.program import flow_version

    return flow_version(options)
