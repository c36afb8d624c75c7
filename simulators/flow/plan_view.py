"""A deck's grid from above. OPM's own parser works out what BOX, COPY and the like leave."""

from typing import Any

import numpy as np

from simulators.flow.keywords import Block, DeckText, trace_lines
from simulators.flow.model import DeckError, PlanView
from simulators.model import Floats

_MILLIDARCY = 9.869232667160130e-16  # m²

# The parser is stricter than the Flow program, whose judgement of the deck is the one that counts.
_FORGIVEN = ("PARSE_RANDOM_SLASH", "PARSE_MISSING_DIMS_KEYWORD", "PARSE_MISSING_SECTIONS")


def read_plan_view(text: DeckText) -> PlanView:
    try:
        from opm.io import ParseContext, Parser, action
        from opm.io.ecl_state import EclipseState
    except ImportError:
        raise DeckError(
            "The deck's grid was not read: that needs `pip install 'reservoir-opt[flow]'`."
        ) from None
    if text.attachments:
        raise DeckError("The deck's grid was not read: it is in binary files.")
    blocks = text.before("REGIONS", "SOLUTION", "SCHEDULE")
    context = ParseContext([("*", action.throw), *((key, action.ignore) for key in _FORGIVEN)])
    try:
        runspec = Parser().parse_string(_joined(text.before("GRID")), context)
        nx, ny, nz = (runspec["DIMENS"][0][k].get_int(0) for k in range(3))
        deck = Parser().parse_string(_joined(blocks) + _column_numbers(nx * ny, nz), context)
        permeability = _column_means(EclipseState(deck).field_props(), nx * ny)
        return PlanView(*_corners(deck, ny, nx), permeability.reshape(ny, nx))
    except (RuntimeError, ValueError, IndexError, KeyError) as error:
        cause = " ".join(trace_lines(str(error), "<memory string>", blocks).split())
        raise DeckError(f"The deck's grid was not read: {cause.rstrip('.')}.") from None


def _joined(blocks: list[Block]) -> str:
    return "".join(block.text for block in blocks)


def _column_numbers(columns: int, layers: int) -> str:
    """The parser gives the values of active cells alone. This property tells where each lies."""
    layer = "\n".join(map(str, range(1, columns + 1))) + "\n"
    return f"REGIONS\nENDBOX\nFIPNUM\n{layer * layers}/\n"


def _column_means(properties: Any, columns: int) -> Floats:
    column = properties.get_int_array("FIPNUM") - 1
    total = np.bincount(column, properties.get_double_array("PERMX") / _MILLIDARCY, columns)
    count = np.bincount(column, minlength=columns)
    return total / np.where(count, count, np.nan)


def _corners(deck: Any, ny: int, nx: int) -> tuple[Floats, Floats]:
    if "COORD" in deck:
        pillars = deck["COORD"].get_raw_array()[: (ny + 1) * (nx + 1) * 6].reshape(ny + 1, -1, 2, 3)
        return pillars[..., 0].mean(axis=2), pillars[..., 1].mean(axis=2)
    dx = deck["DXV" if "DXV" in deck else "DX"].get_raw_array()[:nx]
    dy = deck["DYV"].get_raw_array() if "DYV" in deck else deck["DY"].get_raw_array()[::nx][:ny]
    x, y = np.meshgrid(np.cumsum([0.0, *dx]), np.cumsum([0.0, *dy]))
    return x, y
