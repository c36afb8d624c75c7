"""Put a user's deck on the map. Flow builds the grid, so every keyword means what it does there."""

from dataclasses import replace

import numpy as np

from simulators.deck.block import Block, item, to_float, word
from simulators.deck.bores import Bores
from simulators.deck.model import Deck
from simulators.deck.text import DeckText
from simulators.flow import plan_view
from simulators.flow.cache import cached
from simulators.flow.one_off import run_once, with_grid_files
from simulators.flow.options import FlowOptions
from simulators.flow.plan_view import METRES_IN, Arrays, read_columns
from simulators.model import FIELD, Floats, PlanView, SimulationError

_PATIENCE = 600.0  # seconds, without a time limit: a wrapper may wait in a queue
_OUTPUT = ("RPTRST", "RPTSOL")


def on_the_map(deck: Deck, text: DeckText, options: FlowOptions) -> tuple[Deck, list[str]]:
    """The deck with its plan view and its wells' map positions, and any warning."""
    bores = Bores(text, deck.wells)
    try:
        columns = _columns(text, options)
    except SimulationError as error:
        wells, unplaced = bores.by_cell()
        warning = (
            "The deck's grid was not read, so maps show the wells by cell number and without the "
            f"permeability. {error.cause}"
        )
        return replace(deck, wells=wells), [warning, *unplaced]
    unit = METRES_IN["FEET" if deck.units is FIELD else "METRES"]
    x, y = _to_map(columns["x"], columns["y"], _axes(text, columns["axes"])) / unit
    view = PlanView(x, y, columns["permeability"]).with_faults(*_cut_faces(text, columns))
    wells, view, unplaced = bores.on(view)
    return replace(deck, wells=wells, plan_view=view), unplaced


def _columns(text: DeckText, options: FlowOptions) -> Arrays:
    """Without the schedule, so that no history runs even if a wrapper ignores NOSIM."""
    head = [block for block in text.before("SUMMARY", "SCHEDULE") if block.keyword not in _OUTPUT]
    blocks = with_grid_files([*head, Block("SCHEDULE\n")])
    options = replace(options, time_limit=options.time_limit or _PATIENCE)

    def build() -> Arrays:
        with run_once(blocks, text.attachments, options, dry=True) as deck:
            return read_columns(deck)

    return cached(blocks, text.attachments, options, build, reader=plan_view.__file__)


def _axes(text: DeckText, from_file: Floats) -> Floats:
    """In metres. The deck's own numbers come first, as the file's have only 7 digits."""
    last = {block.keyword: block for block in text.section("GRID")}
    if "MAPAXES" not in last:
        return from_file
    unit = word(last["MAPUNITS"].records[0], 1, "METRES") if "MAPUNITS" in last else "METRES"
    return last["MAPAXES"].numbers(most=100)[:6] * METRES_IN.get(unit, 1.0)


def _to_map(x: Floats, y: Floats, axes: Floats) -> Floats:
    """`axes` are a point on the y axis, the origin and a point on the x axis."""
    if len(axes) == 6:
        on_y, origin, on_x = axes.reshape(3, 2)
        along = np.column_stack([on_x - origin, on_y - origin])
        if abs(np.linalg.det(along)) > 0:  # some exports write six zeros
            along /= np.hypot(*along)
            return origin[:, None, None] + np.tensordot(along, np.array([x, y]), 1)
    return np.array([x, y])


def _cut_faces(text: DeckText, columns: Arrays) -> tuple[np.ndarray, np.ndarray]:
    """Along i and j: the faces that are thrown, closed or named in FAULTS."""
    cut = {"I": columns["cut_i"].copy(), "J": columns["cut_j"].copy()}
    for block in (block for block in text.before("PROPS") if block.keyword == "FAULTS"):
        for record in block.records:
            face = word(record, 8).replace("X", "I").replace("Y", "J")
            if face[:1] in cut and all(item(record, k) for k in range(2, 6)):
                i1, i2, j1, j2 = (int(to_float(item(record, k), block)) for k in range(2, 6))
                di, dj = face == "I-", face == "J-"  # the face after the column before
                cut[face[0]][max(j1 - 1 - dj, 0) : j2 - dj, max(i1 - 1 - di, 0) : i2 - di] = True
    return cut["I"], cut["J"]
