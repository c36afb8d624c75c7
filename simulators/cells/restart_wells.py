"""The wells in one step of Flow's restart file."""

from dataclasses import dataclass

from simulators.cells.grid import ActiveCells
from simulators.deck.from_maps import summary_name
from simulators.flow.cache import Arrays
from simulators.model import Ints
from simulators.reservoir import Completion

# Places from 0, as opm-common's VectorItems name them.
_NWELLS, _NCWMAX, _NIWELZ, _NSWELZ, _NZWELZ, _NICONZ, _NSCONZ = 16, 17, 24, 25, 27, 32, 33
_STATUS, _XFLOW = 10, 22  # IWEL
_DATUM_DEPTH = 9  # SWEL
_CELL_IJK, _CONN_STAT, _DRAINAGE = slice(1, 4), 5, 6  # ICON
_CONN_TRANS, _DIAMETER, _SKIN_FACTOR = 0, 2, 4  # SCON


@dataclass(frozen=True, eq=False)
class RestartWell:
    completion: Completion
    shut: bool  # by the deck, or by Flow itself
    radius: float  # of its first connection, or 0 if it has none
    skin: float
    tables: Ints  # the saturation table of each open connection, from 0, or -1 for the default


class RestartWells:
    """`instant` counts the steps after the history. None is the history's last."""

    def __init__(self, arrays: Arrays, active: ActiveCells, instant: int | None) -> None:
        self._active = active
        self._places: dict[str, int] = {}
        suffix = "" if instant is None else str(instant)
        if f"ZWEL{suffix}" not in arrays:  # there is no well yet
            return
        head = arrays[f"INTEHEAD{suffix}"]
        names = arrays[f"ZWEL{suffix}"][:: head[_NZWELZ]][: head[_NWELLS]]
        self._places = {name.decode(errors="replace").strip(): k for k, name in enumerate(names)}
        self._iwel = arrays[f"IWEL{suffix}"].reshape(-1, head[_NIWELZ])
        self._swel = arrays[f"SWEL{suffix}"].reshape(-1, head[_NSWELZ])
        self._icon = arrays[f"ICON{suffix}"].reshape(-1, head[_NCWMAX], head[_NICONZ])
        self._scon = arrays[f"SCON{suffix}"].reshape(-1, head[_NCWMAX], head[_NSCONZ])

    def get(self, name: str) -> RestartWell | None:
        place = self._places.get(summary_name(name))
        if place is None:
            return None
        icon, scon = self._icon[place], self._scon[place].astype(float)
        is_open = (icon[:, _CONN_STAT] > 0) & (scon[:, _CONN_TRANS] > 0)
        cells = self._active.at(icon[is_open, _CELL_IJK])
        completion = Completion(
            cell=cells[cells >= 0],
            factor=scon[is_open, _CONN_TRANS][cells >= 0],
            reference_depth=float(self._swel[place, _DATUM_DEPTH]),
            crossflow=bool(self._iwel[place, _XFLOW]),
        )
        radius, skin = (round(v, 6) for v in scon[0, [_DIAMETER, _SKIN_FACTOR]].tolist())
        shut, tables = bool(self._iwel[place, _STATUS] < 0), icon[is_open, _DRAINAGE][cells >= 0]
        return RestartWell(completion, shut, radius / 2, skin, tables - 1)
