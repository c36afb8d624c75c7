"""A deck's grid from above. OPM's own parser works out what BOX, COPY and the like leave."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import resfo

from simulators.deck.block import Block
from simulators.deck.model import DeckError
from simulators.deck.text import DeckText, trace_lines, write_text
from simulators.model import Floats, PlanView

_NAME = "GRID.DATA"
_MILLIDARCY = 9.869232667160130e-16  # m²

# The parser is stricter than the Flow program, whose judgement of the deck is the one that counts.
_FORGIVEN = ("PARSE_RANDOM_SLASH", "PARSE_MISSING_DIMS_KEYWORD", "PARSE_MISSING_SECTIONS")


def read_plan_view(text: DeckText) -> PlanView:
    try:
        from opm.io import ParseContext, Parser, action
        from opm.io.ecl_state import EclipseState
    except ImportError:
        raise DeckError("The deck's grid was not read: that needs `pip install opm`.") from None
    blocks = text.before("REGIONS", "SOLUTION", "SCHEDULE")
    context = ParseContext([("*", action.throw), *((key, action.ignore) for key in _FORGIVEN)])
    try:
        runspec = Parser().parse_string("".join(b.text for b in text.before("GRID")), context)
        nx, ny, nz = (runspec["DIMENS"][0][k].get_int(0) for k in range(3))
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, _NAME)
            write_text(path, [*blocks, _column_numbers(nx * ny, nz)], text.attachments)
            deck = Parser().parse(str(path), context)
            permeability = _column_means(EclipseState(deck).field_props(), nx * ny)
            return PlanView(*_corners(deck, path.parent, ny, nx), permeability.reshape(ny, nx))
    except (RuntimeError, ValueError, IndexError, KeyError) as error:
        cause = " ".join(trace_lines(str(error), _NAME, blocks).split())
        raise DeckError(f"The deck's grid was not read: {cause.rstrip('.')}.") from None


def _column_numbers(columns: int, layers: int) -> Block:
    """The parser gives the values of active cells alone. This property tells where each lies."""
    layer = "\n".join(map(str, range(1, columns + 1))) + "\n"
    return Block(f"REGIONS\nENDBOX\nFIPNUM\n{layer * layers}/\n")


def _column_means(properties: Any, columns: int) -> Floats:
    column = properties.get_int_array("FIPNUM") - 1
    total = np.bincount(column, properties.get_double_array("PERMX") / _MILLIDARCY, columns)
    count = np.bincount(column, minlength=columns)
    return total / np.where(count, count, np.nan)


def _corners(deck: Any, folder: Path, ny: int, nx: int) -> tuple[Floats, Floats]:
    if "GDFILE" in deck:
        coord = np.asarray(dict(resfo.read(folder / deck["GDFILE"][0][0].get_str(0)))["COORD   "])
    elif "COORD" in deck:
        coord = deck["COORD"].get_raw_array()
    else:
        dx = deck["DXV" if "DXV" in deck else "DX"].get_raw_array()[:nx]
        dy = deck["DYV"].get_raw_array() if "DYV" in deck else deck["DY"].get_raw_array()[::nx]
        x, y = np.meshgrid(np.cumsum([0.0, *dx]), np.cumsum([0.0, *dy[:ny]]))
        return x, y
    pillars = coord[: (ny + 1) * (nx + 1) * 6].astype(float).reshape(ny + 1, nx + 1, 2, 3)
    return pillars[..., 0].mean(axis=2), pillars[..., 1].mean(axis=2)
