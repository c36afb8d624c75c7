"""The production table of a case from maps, and its wells among the case's."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.schema import CaseSpec
from reservoir_opt.case.wells.columns import read_wells_table
from reservoir_opt.errors import InputError
from reservoir_opt.readers.production.observations import VOLUMES, Observations
from reservoir_opt.readers.production.table import read_production
from reservoir_opt.readers.well_names import WellNames
from reservoir_opt.wording import some
from simulators.model import FIELD, METRIC, Floats, Well

_MOST_NAMED = 20


def read_history(files: CaseFiles, spec: CaseSpec) -> Observations | None:
    """With the table's own wells, in its order."""
    if spec.history is None:
        return None
    if spec.simulator.deck is not None:
        raise files.error("a deck has its history in WCONHIST and WCONINJH. Remove [history].")
    units = METRIC if files.need(spec.units, 'units ("metric" or "field")') == "metric" else FIELD
    source = files.source(spec.history, "history.file")
    return read_production(source, units, spec.history, _listed_wells(files, spec))


def _listed_wells(files: CaseFiles, spec: CaseSpec) -> list[str]:
    """A fault in the wells table is named when its turn comes."""
    with suppress(InputError):
        if spec.wells.file:
            source = CaseFiles(files.path).source(spec.wells.file, "wells.file")
            return [row.text("name") for row in read_wells_table(source, needs_types=False)]
    return []


def of_wells(files: CaseFiles, table: Observations, wells: Sequence[Well]) -> Observations:
    """With the case's wells, in its order. One that the table lacks has never flowed."""
    names = WellNames(wells)
    found = {k: own for k, name in enumerate(table.wells) if (own := names.get(name)) is not None}
    _name_unpaired(files, table, wells, found)

    def placed(series: Floats, absent: float) -> Floats:
        result = np.full((len(wells), series.shape[1]), absent)
        result[list(found.values())] = series[list(found)]
        return result

    oil, water, injected = (placed(getattr(table, name), 0.0) for name in VOLUMES)
    if not (table.water_injected > 0).any():  # one column of water, for both directions
        injects = np.array([well.kind == "injector" for well in wells]) & ~(oil > 0).any(axis=1)
        injected[injects], water[injects] = water[injects], 0.0
        if (injected > 0).any():
            files.warn("The production table has no injection, so the injectors' water is that.")
    surveys = table.reservoir_pressure
    return replace(
        table,
        wells=tuple(well.name for well in wells),
        oil=oil,
        water_produced=water,
        water_injected=injected,
        on_stream=placed(table.on_stream, np.nan),
        bhp=placed(table.bhp, np.nan),
        reservoir_pressure=None if surveys is None else placed(surveys, np.nan),
    )


def _name_unpaired(
    files: CaseFiles, table: Observations, wells: Sequence[Well], found: Mapping[int, int]
) -> None:
    strangers = [k for k in range(len(table.wells)) if k not in found]
    theirs = some((table.wells[k] for k in strangers), _MOST_NAMED)
    paired = set(found.values())
    ours = some((well.name for k, well in enumerate(wells) if k not in paired), _MOST_NAMED)
    if not found:
        raise files.error(
            f"the production table has the wells {theirs}, and the wells table has {ours}. "
            "Give them the same names, or name the column as `well` under `columns` in [history]."
        )
    if strangers:
        flowed = sum(np.nansum(getattr(table, name), axis=1) for name in VOLUMES)
        share = np.asarray(flowed)[strangers].sum() / (np.sum(flowed) or 1.0)
        files.warn(
            f"The production table has {theirs}, but the wells table does not, so {share:.1%} of "
            "the recorded volume is left out. Add them to it, or correct their names."
        )
    if ours:
        files.warn(
            f"The wells table has {ours}, but the production table does not, so they are taken "
            "never to have flowed. If they have, add their rows, or correct their names."
        )
