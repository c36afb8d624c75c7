"""What a guide makes of the things that the built-in simulator does not model, in words."""

from collections.abc import Sequence

from simulators.cells.build import listed
from simulators.deck.built import LeftOut
from simulators.guide.draft import Draft

_CAP = "The gas cap only expands and shrinks: its gas never reaches a well."
_SIMPLIFIED = {
    "gas": "Gas does not flow. Below the bubble point it swells the oil and slows it.",
    "aquifers": "Each analytic aquifer is one tank of water.",
    "end-point scaling": "Like end points share one table, and capillary pressure keeps its size.",
    "hysteresis": "There is no hysteresis: the drainage curves hold throughout.",
    "LET curves": "LET curves are drawn through a few dozen points.",
    "lift tables": "Each THP limit is a fixed BHP limit.",
    "group control": (
        "A group's targets are shared out once among the wells that keep the deck's controls, "
        "and do not bind the plan's wells."
    ),
    "actions": "Actions never fire, and a limit that a UDQ gives does not bind.",
    "multisegment wells": "Multisegment wells have no friction or valves.",
    "rock compaction": "The rock has one compressibility, and keeps its permeability.",
    "polymer": "Polymer is plain water.",
    "salt": "Brine is the freshest water of its table.",
    "injection of gas": "Gas injectors are shut.",
}
_SAID_BY = {"control mode THP": "lift tables", "control mode GRUP": "group control"}


def sentences(left_out: Sequence[LeftOut], draft: Draft) -> tuple[str, ...]:
    topics = {_SAID_BY.get(entry.topic, entry.topic) for entry in left_out}
    if all(tank.water_at is None for tank in draft.tanks):
        topics.discard("aquifers")  # numerical ones are cells like any other
    said = [sentence for topic, sentence in _SIMPLIFIED.items() if topic in topics]
    if any(tank.water_at is None for tank in draft.tanks):
        said.insert(1, _CAP)
    rest = [entry for entry in left_out if entry.topic not in (*_SIMPLIFIED, *_SAID_BY)]
    return (*said, *[f"It leaves out {listed(rest)}."] * bool(rest))
