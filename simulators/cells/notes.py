"""What the nearest oil-water model makes of the things that it leaves out, in words."""

from collections.abc import Sequence

from simulators.deck.built import BuiltDeck, LeftOut

_MOST_NAMED = 6
_GAS = "Gas does not flow. Below the bubble point it swells the oil and slows it."
_CAP = "The gas cap only expands and shrinks: its gas never reaches a well."
_SIMPLIFIED = {
    "free gas": "",  # it has sentences of its own
    "hysteresis": "There is no hysteresis: the drainage curves hold throughout.",
    "LET curves": "LET curves are drawn through a few dozen points.",
    "lift tables": "Each THP limit is a fixed BHP limit.",
    "group control": (
        "A group's targets are shared out once among the wells that keep the deck's controls, "
        "and do not bind the plan's wells."
    ),
    "actions": "Actions never fire.",
    "a limit that a UDQ gives": "A limit that a UDQ gives does not bind.",
    "multisegment wells": "Multisegment wells have no friction or valves.",
    "rock compaction": "The rock has one compressibility, and keeps its permeability.",
    "polymer": "Polymer is plain water.",
    "salt": "Brine is the freshest water of its table.",
    "injection of gas": "Gas injectors are shut.",
}


def sentences(built: BuiltDeck) -> tuple[str, ...]:
    """For a guide, which may also take its oil below the bubble point."""
    topics = {entry.topic for entry in built.left_out}
    has_gas = "free gas" in topics or any(pvt.bubble_point for pvt in built.reservoir.pvt)
    said = [_GAS * has_gas, _CAP * bool(built.caps)]
    said += [sentence for topic, sentence in _SIMPLIFIED.items() if topic in topics]
    if rest := [entry for entry in built.left_out if entry.topic not in _SIMPLIFIED]:
        said.append(f"It leaves out {listed(rest)}.")
    return tuple(filter(None, said))


def listed(left_out: Sequence[LeftOut]) -> str:
    """Each topic once, by its first keyword."""
    first: dict[str, LeftOut] = {}
    for entry in left_out:
        first.setdefault(entry.topic or entry.keyword, entry)
    *others, last = map(str, first.values())
    if len(others) > _MOST_NAMED:
        others, last = others[:_MOST_NAMED], f"{len(first) - _MOST_NAMED} more"
    return f"{', '.join(others)} or {last}" if others else last
