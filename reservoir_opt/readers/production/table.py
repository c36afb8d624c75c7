"""From a production table to `Observations`."""

import numpy as np

from reservoir_opt.readers.dates import months_after, read_dates
from reservoir_opt.readers.headers import Column
from reservoir_opt.readers.production.observations import Observations
from reservoir_opt.readers.source import Source
from reservoir_opt.readers.tables import read_table
from simulators.model import Units

_VOLUMES = ("oil_volume", "water_volume", "injection_volume")
_COLUMNS = (
    Column("well", required=True, numeric=False),
    Column("date", required=True, numeric=False),
    *(Column(key, required=True) for key in _VOLUMES),
    Column("bhp"),
)


def read_production(source: Source, units: Units) -> Observations:
    rows = read_table(source, _COLUMNS)
    dates = read_dates(rows, "date")
    wells = {name: k for k, name in enumerate(dict.fromkeys(row.text("well") for row in rows))}
    start = months_after(min(dates), 0)
    months = [12 * (date.year - start.year) + date.month - start.month for date in dates]
    edges = np.array([(months_after(start, k) - start).days for k in range(max(months) + 2)], float)
    volumes = np.zeros((len(_VOLUMES), len(wells), len(edges) - 1))
    bhp = np.full(volumes.shape[1:], np.nan)
    for row, month in zip(rows, months, strict=True):
        well = wells[row.text("well")]
        volumes[:, well, month] = [row.number(key) for key in _VOLUMES]
        bhp[well, month] = row.number("bhp", units.pressure)
    oil, water, injected = volumes
    on_stream = np.full_like(bhp, np.nan)
    return Observations(tuple(wells), start, edges, oil, water, injected, on_stream, bhp)
