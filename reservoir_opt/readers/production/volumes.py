"""From a table's records to each well's volumes, whichever way the table counts them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import get_args

import numpy as np

from reservoir_opt.readers.production import amounts
from reservoir_opt.readers.production.keys import Values
from reservoir_opt.readers.production.records import Entries, Records
from reservoir_opt.readers.production.spans import to_neighbours
from reservoir_opt.readers.production.vocabulary import FLOWS, PRESSURES, Tags, tags_of
from reservoir_opt.readers.well_names import loosely
from reservoir_opt.wording import number
from simulators.model import METRIC, Floats, Ints, Units

_LEAST_RISES = 6  # in a row, before a column looks cumulative
_OPENING_BALANCE = 3  # times any later step: such a first cumulative holds earlier years
_NEARLY_FULL = 0.95  # of the time on stream. Above it, both kinds of rate agree


@dataclass(frozen=True, eq=False)
class Volumes:
    """By record, in the order of wells and then of time. Series are named as in `SERIES`."""

    names: list[str]
    well: Ints
    starts: Ints
    ends: Ints
    series: dict[str, Floats]

    def by_well(self) -> list[slice]:
        cuts = [0, *(np.flatnonzero(np.diff(self.well)) + 1).tolist(), len(self.well)]
        return [slice(a, b) for a, b in pairwise(cuts)]


class Conversion:
    """Of one table."""

    def __init__(self, records: Records, entries: list[Entries], units: Units) -> None:
        self._records, self._keys, self._units, self._entries = (
            records,
            records.keys,
            units,
            entries,
        )
        by_row = records.wells or []
        spelled: dict[str, str] = {}
        given = dict.fromkeys([*by_row, *(own.head.well for own in entries if own.head.well)])
        firsts = {name: spelled.setdefault(loosely(name), name) for name in given}
        places = {name: k for k, name in enumerate(spelled.values())}
        of_row = np.array([places[firsts[name]] for name in by_row], dtype=np.int64)
        wells = [
            np.full(len(own.rows), places[firsts[own.head.well]])
            if own.head.well
            else of_row[own.rows]
            for own in entries
        ]
        spans, at_end = records.spans(self._keys.dates == "end")
        if (
            self._keys.dates is None
            and not at_end
            and self._opens_at_zero(spans.starts, spans.ends)
        ):
            spans, at_end = records.spans(True)
        rows = np.concatenate([own.rows for own in entries])
        pairs = np.column_stack([np.concatenate(wells), spans.starts[rows]])
        _, first, record = np.unique(pairs @ [2**32, 1], return_index=True, return_inverse=True)
        self._row = rows[first]
        self._places = np.split(record, np.cumsum([len(own.rows) for own in entries])[:-1])
        self.volumes = Volumes(
            list(places), pairs[first, 0], spans.starts[self._row], spans.ends[self._row], {}
        )
        if not spans.regular:
            self._reach_neighbours(at_end)
        self._days = (self.volumes.ends - self.volumes.starts).astype(float)
        self._convert()

    def _opens_at_zero(self, starts: Ints, ends: Ints) -> bool:
        """Cumulatives that are all 0 on the first date count up to their date, and not past it."""
        flows = [own for own in self._entries if own.head.meaning in FLOWS]
        kinds = {amounts.stated_kind(own.head.tags) or self._keys.values for own in flows}
        opening = (own.values[starts[own.rows] == starts.min()] for own in flows)
        instants = bool((starts == ends).all())
        return kinds == {"cumulatives"} and (instants or not any(map(np.nansum, opening)))

    def _reach_neighbours(self, at_end: bool) -> None:
        volumes, days = self.volumes, self.volumes.starts.copy()
        if not (steps := np.diff(days)[np.diff(volumes.well) == 0]).size:
            raise self._records.error("no well has two dates, so a row's length is not known.")
        kinds = {self._kind(own, None) for own in self._entries if own.head.meaning in FLOWS}
        if "volumes" in kinds and not (at_end or self._keys.dates):
            doubt = "the dates have no regular step, so a volume may start or end on its date."
            raise self._records.ask(doubt, "dates", "end", "start")
        step = int(np.median(steps))
        for own in volumes.by_well():
            volumes.starts[own], volumes.ends[own] = to_neighbours(
                days[own], at_end, int(days.min()) - step, int(days.max()) + step
            )

    def _convert(self) -> None:
        series = self.volumes.series
        for key in ("on_stream", "water_cut", *PRESSURES):
            for own, places in zip(self._entries, self._places, strict=True):
                if own.head.meaning == key:
                    values = np.full(len(self._days), np.nan)
                    np.fmax.at(values, places, self._state(own, places))
                    series[key] = np.fmax(series.get(key, values), values)
                    self._records.source.read_as(self._records.name(own.head), key)
        for own, places in zip(self._entries, self._places, strict=True):
            if (key := own.head.meaning) in FLOWS:
                self._add(key, own, places)

    def _state(self, own: Entries, places: Ints) -> Floats:
        """A pressure, a water cut, or the share of the time on stream."""
        values, tags, days = own.values, own.head.tags, self._days[places]
        if own.head.meaning in PRESSURES:
            return np.where(values > 0, values, np.nan)  # a dead gauge reads 0
        most = np.fmax.reduce(values, initial=0.0)
        if own.head.meaning == "water_cut":
            return np.clip(values / (100 if most > 1.01 else 1), 0, 1)
        if "hours" in tags or "days" in tags:
            whole = days * (24 if "hours" in tags else 1)
        else:  # the least of these that the values fit
            options = [np.ones(len(days)), days, np.full(len(days), 100.0), 24 * days]
            fitting = (o for o in sorted(options, key=np.max) if most <= 1.05 * o.max())
            whole = next(fitting, 24 * days)
        return np.clip(values / whole, 0, 1)

    def _add(self, key: str, own: Entries, places: Ints) -> None:
        where, inverse = np.unique(places, return_inverse=True)
        values = self._without_repeats(own, inverse, len(where))
        kind, tags = self._kind(own, self._days[where]), self._tags(own)
        try:
            values *= amounts.size_of(tags, self._units)
        except ValueError as error:
            raise self._records.error(f'"{own.head.text}" {error}.') from None
        if key == "injection" and not (values > 0).any():
            values = np.abs(values)  # negative production
        runs = np.split(
            np.arange(len(where)), np.flatnonzero(np.diff(self.volumes.well[where])) + 1
        )
        if kind == "cumulatives":
            for run in runs:
                values[run] = self._steps(own, values[run], where[run])
        else:
            self._refuse_cumulatives(own, [values[run] for run in runs])
        if kind in ("rates", "rates on stream"):
            values *= self._time(own, kind, where, values)
        series = self.volumes.series.setdefault(key, np.full(len(self._days), np.nan))
        series[where] = np.where(
            np.isnan(series[where]), values, series[where] + np.nan_to_num(values)
        )
        unit = "m³" if "m3" in tags else "bbl" if "bbl" in tags else self._units.volume
        scale = "million " if "million" in tags else "thousand " * bool(tags & {"thousand", "M"})
        if kind == "rates" and amounts.days_in_rate(tags) > 1:
            kind, unit = "volumes", f"{unit} a {'month' if 'month' in tags else 'year'}"
        self._records.source.read_as(self._records.name(own.head), f"{key} {kind} in {scale}{unit}")

    def _tags(self, own: Entries) -> Tags:
        """With the case's `unit` where the header has none, or none that is certain."""
        tags, records = own.head.tags, self._records
        if self._keys.unit and (not tags & amounts.VOLUME_UNITS or "M" in tags):
            return (tags - {"M"}) | tags_of(self._keys.unit)
        if "M" in tags and "bbl" in tags:
            records.source.warn(
                f"{records.source}: Mbbl is read as a thousand barrels. Confirm it with "
                'unit = "1000 bbl" in [history], or give "MMbbl" for a million.'
            )
        around = " ".join(map(str, [*records.table.above, *(h.text for h in records.heads)]))
        seen = frozenset().union(*map(tags_of, around.split()))
        foreign = (
            "bbl" in seen or "mcf" in around.lower() if self._units is METRIC else "m3" in seen
        )
        if foreign and not tags & amounts.VOLUME_UNITS:
            doubt = f'"{own.head.text}" has no unit, and the table seems not to be in the case\'s.'
            answers = ("bbl", "m3") if self._units is METRIC else ("m3", "bbl")
            raise records.ask(doubt, "unit", *answers)
        return tags

    def _kind(self, own: Entries, days: Floats | None) -> Values:
        tags, given = self._tags(own), self._keys.values
        stated = amounts.stated_kind(tags)
        if stated == "rates" and given == "rates on stream" and "calendar" not in tags:
            return given
        if kind := stated or given or amounts.likely_kind(tags):
            return kind
        if days is not None and (days == 1).all():
            return "volumes"  # of a day, which is its rate too
        doubt = f'"{own.head.text}" may be a rate or a volume.'
        raise self._records.ask(doubt, "values", *get_args(Values))

    def _time(self, own: Entries, kind: Values, where: Ints, rates: Floats) -> Floats:
        """What turns each rate into a volume."""
        tags, share = self._tags(own), self.volumes.series.get("on_stream")
        per = amounts.days_in_rate(tags)
        time = self._days[where] / per
        if per > 1:  # February is a month too
            return np.where(np.abs(time - time.round()) < 0.1 * time, time.round(), time)
        if kind == "rates on stream":
            if share is None:
                raise self._records.error(
                    "rates on stream need the hours or days on stream. Name that column under "
                    "`columns`, as `on_stream`."
                )
            return time * np.where(rates == 0, 1.0, share[where])
        settled = self._keys.values or "calendar" in tags or share is None
        if share is not None and not settled and (share[where][rates > 0] < _NEARLY_FULL).any():
            doubt = f'"{own.head.text}" may be per calendar day, or per day on stream.'
            raise self._records.ask(doubt, "values", "rates", "rates on stream")
        return time

    def _without_repeats(self, own: Entries, record: Ints, count: int) -> Floats:
        """Rows for several pools add up. Otherwise a second row may be an amended report."""
        records, values, how = self._records, own.values.copy(), self._keys.repeats
        counts = np.bincount(record, minlength=count)
        repeated = np.flatnonzero((counts[record] > 1) & ~np.isnan(values))
        parts = records.parts() if len(repeated) else None
        seen: dict[object, int] = {}
        for k in repeated.tolist() if how != "add" else ():
            row = int(own.rows[k])
            before = seen.setdefault(key := (int(record[k]), parts and parts[row]), k)
            if before == k:
                continue
            if records.is_same(row, int(own.rows[before])):
                records.source.warn(f"{records.source}: rows that stand twice are counted once.")
            elif how is None and values[before] and values[k]:
                doubt = (
                    f"this well has its {own.head.meaning} for this date twice: here, and at "
                    f"{records.lines[own.rows[before]]}. They may add up, or the last may amend."
                )
                raise records.ask(doubt, "repeats", "add", "last", row=row)
            if how or values[k]:
                values[before], seen[key] = 0.0, k
        known = np.bincount(record, ~np.isnan(values), count) > 0
        return np.where(known, np.bincount(record, np.nan_to_num(values), count), np.nan)

    def _steps(self, own: Entries, totals: Floats, where: Ints) -> Floats:
        """One well's. What flowed over empty cells is shared among them by their time."""
        known, clock = ~np.isnan(totals), np.cumsum(self._days[where])
        if not known.any():
            return totals
        steps = np.diff(np.interp(clock, clock[known], totals[known], 0, np.nan), prepend=0.0)
        first = int(known.argmax())
        rates = np.nan_to_num(steps / self._days[where])
        if len(later := rates[first + 1 :]) and rates[first] > _OPENING_BALANCE * later.max() > 0:
            name = self.volumes.names[self.volumes.well[where[0]]]
            raise self._records.error(
                f'"{own.head.text}" of {name} begins at {number(totals[first])}, so it flowed '
                "before the table begins. Add a row of zeros for the date on which it started.",
                int(self._row[where[first]]),
            )
        return steps

    def _refuse_cumulatives(self, own: Entries, wells: list[Floats]) -> None:
        """Water may well rise for years. Oil does not."""
        if own.head.meaning != "oil" or self._keys.values or amounts.stated_kind(own.head.tags):
            return
        steps = np.concatenate([np.diff(values[~np.isnan(values)]) for values in wells])
        if (steps > 0).sum() >= _LEAST_RISES and not (steps < 0).any():
            doubt = f'"{own.head.text}" never falls, so it may be cumulative.'
            raise self._records.ask(doubt, "values", "cumulatives", "volumes", "rates")
