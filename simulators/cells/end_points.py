"""How each cell scales its curves: ENDSCALE's arrays, SWATINIT and JFUNC."""

from collections.abc import Sequence

import numpy as np

from simulators.cells import tables
from simulators.cells.flow_files import END_POINTS
from simulators.deck.block import Block, item, to_float, word
from simulators.deck.operators import arrays_given
from simulators.deck.text import DeckText
from simulators.flow.cache import Arrays
from simulators.model import Floats, Ints, Units
from simulators.reservoir import Curves, EndPoints

_LEVERETT = 0.318316  # bar, for a tension in dyn/cm and a permeability in mD


def read_end_points(
    text: DeckText, units: Units, arrays: Arrays, curves: Sequence[Curves], region: Ints
) -> EndPoints | None:
    """Flow fills every array in, but that KRWR or KRORW is given changes how a curve is scaled."""
    if "SWL" not in arrays:  # Flow does not scale
        return None
    given = arrays_given(text.section("PROPS"))
    points = {name.lower(): arrays[name].astype(float).round(7) for name in given & {*END_POINTS}}
    if (block := text.find("JFUNC")) and word(block.records[0], 1, "BOTH") != "GAS":
        points["capillary_scale"] = _leverett(block, arrays) * tables.bar(units)
    elif given & {"PCW", "SWATINIT"}:
        own = np.array([table.capillary_pressure[0] for table in curves])[region]
        scaled = arrays["PPCW" if "SWATINIT" in given and "PPCW" in arrays else "PCW"]
        points["capillary_scale"] = np.divide(scaled, own, out=np.ones(len(own)), where=own != 0)
    if not points:
        return None
    return EndPoints(three_point=text.scales_three_points, **points)


def _leverett(block: Block, arrays: Arrays) -> Floats:
    record = block.records[0]
    tension = to_float(item(record, 2), block)
    alpha, beta = (to_float(word(record, number, "0.5"), block) for number in (4, 5))
    permeability = np.mean([arrays[f"PERM{axis}"] for axis in word(record, 6, "XY")], axis=0)
    tight = np.maximum(permeability.astype(float), 1e-12)
    return _LEVERETT * tension * arrays["PORO"].astype(float) ** alpha / tight**beta
