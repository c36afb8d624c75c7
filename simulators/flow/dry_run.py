"""Have Flow read a model and a plan, as a simulation would give them to it, and take no step."""

import re
import signal

from simulators.deck.templates import template_of
from simulators.flow.one_off import FlowFailure, run_once
from simulators.flow.options import FlowOptions
from simulators.flow.process import DECK_NAME
from simulators.model import Floats, Model

# Flow's own words, and not those of a wrapper, of MPI or of a machine that is out of memory.
_OF_THE_INPUT = re.compile(
    r"^Error: |unknown parameters|Problem with keyword|Assertion|[Ee]xception|what\(\)",
    re.MULTILINE,
)
_OF_THE_MACHINE = re.compile(r"MPI_Init|bad_alloc|No space left")
_CRASHES = (-signal.SIGSEGV, -signal.SIGABRT, -signal.SIGFPE)


def objection(model: Model, targets: Floats, options: FlowOptions) -> str | None:
    """Why Flow refuses the input, if it does. Raises `SimulationError` if it could not be asked."""
    template = template_of(model)
    try:
        with run_once(template.deck(targets), template.attachments, options, dry=True):
            return None
    except FlowFailure as failure:
        of_the_input = _OF_THE_INPUT.search(failure.log) or failure.status in _CRASHES
        if not of_the_input or _OF_THE_MACHINE.search(failure.log):
            raise
        ours = f" ({DECK_NAME} is what we add to the deck, with the plan.)"
        return failure.cause + ours * (DECK_NAME in failure.cause)
