"""The production table of a case from maps, and its wells among the case's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.schema import CaseSpec
from reservoir_opt.readers.production.observations import Observations
from reservoir_opt.readers.production.table import read_production
from reservoir_opt.readers.well_names import WellNames
from reservoir_opt.wording import some
from simulators.model import FIELD, METRIC, Floats, Well


def read_history(files: CaseFiles, spec: CaseSpec) -> Observations | None:
    """With the table's own wells, in its order."""
    if spec.history is None:
        return None
    if spec.simulator.deck is not None:
        raise files.error("a deck has its history in WCONHIST and WCONINJH. Remove [history].")
    units = METRIC if files.need(spec.units, 'units ("metric" or "field")') == "metric" else FIELD
    return read_production(files.source(spec.history, "history.file"), units)


def of_wells(files: CaseFiles, table: Observations, wells: Sequence[Well]) -> Observations:
    """With the case's wells, in its order. One that the table lacks has never flowed."""
    names = WellNames(wells)
    found = [names.get(name) for name in table.wells]
    if strangers := [name for name, k in zip(table.wells, found, strict=True) if k is None]:
        files.warn(f"The wells table lacks {some(strangers)}, whose production is left out.")
    theirs = [k for k, own in enumerate(found) if own is not None]
    ours = [own for own in found if own is not None]

    def placed(series: Floats, absent: float) -> Floats:
        result = np.full((len(wells), series.shape[1]), absent)
        result[ours] = series[theirs]
        return result

    return replace(
        table,
        wells=tuple(well.name for well in wells),
        oil=placed(table.oil, 0.0),
        water_produced=placed(table.water_produced, 0.0),
        water_injected=placed(table.water_injected, 0.0),
        on_stream=placed(table.on_stream, np.nan),
        bhp=placed(table.bhp, np.nan),
    )
