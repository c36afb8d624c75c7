"""Each well's control, limits and initial target: its type's, unless its rows say otherwise."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.changes import given_bounds
from reservoir_opt.case.schema import WellsSpec, WellTypeSpec
from reservoir_opt.case.wells.bounds import bounds_by_period, limit_keys, own_bounds
from reservoir_opt.case.wells.columns import BY_STAGE, control_in, other_fluid
from reservoir_opt.case.wells.listing import ListedWell
from reservoir_opt.errors import InputError
from reservoir_opt.readers.rows import Row
from reservoir_opt.wording import some
from simulators.model import Floats, Schedule, Units, Well

_NO_TABLE = WellTypeSpec()
_OTHER_FLUID = "{}, but a plan's wells inject water or produce oil. Remove the row, or that word."
_LIMITS = {
    *(key for key in BY_STAGE if key != "status"),
    *("bhp_limit", "least_rate", "max_water_cut", "initial", "initial_rate", "initial_bhp"),
}


@dataclass(frozen=True, eq=False)
class ControlledWell:
    """Arrays are by period, with NaN on the deck's controls."""

    well: Well
    where: str  # the row or table to name in a message
    lower: Floats
    upper: Floats
    initial: Floats  # NaN where the user gives none
    least_rate: float = 0.0


class Operation:
    """Settles one well after another, and gathers the wells that one warning concerns."""

    def __init__(self, files: CaseFiles, spec: WellsSpec, units: Units, schedule: Schedule) -> None:
        self._files, self._spec, self._units, self._schedule = files, spec, units, schedule
        self._remarks: dict[str, dict[str, None]] = defaultdict(dict)
        self._unknown = np.full((2, len(schedule.periods)), np.nan)

    def warn(self) -> None:
        for remark, names in self._remarks.items():
            before, _, after = remark.rpartition("{}")
            self._files.warn(before + some(names) + after)

    def on_deck(self, well: Well, entry: ListedWell | None, where: str) -> ControlledWell:
        """The case can only shut such a well: in some periods, or at a water cut."""
        lower, upper = bounds_by_period(
            entry.stages if entry else (),
            self._schedule,
            lambda _: self._unknown,
            lambda text: self._remark(well, text),
        )
        table = self._spec.producers
        table = table if table and not table.names else _NO_TABLE
        well = _with_water_cut(well, table, entry.row if entry else None, f"{where}: {well.name}")
        self._remark_on_unkept(well, entry)
        return ControlledWell(well, where, lower, upper, self._unknown[0])

    def controlled(self, well: Well, entry: ListedWell | None, where: str) -> ControlledWell:
        row = entry.row if entry else None
        table = self._spec.of_kind(well.kind) or _NO_TABLE
        well = replace(well, control=(control_in(row) if row else None) or table.control)
        # The type's bounds are rates or pressures, so a well on the other control has none.
        shared = table if well.control == table.control else WellTypeSpec(bhp_limit=table.bhp_limit)
        unit, who = self._units.of_target(well.control), f"{where}: {well.name}"
        usual = self._type_bounds(well, shared, f"wells.{well.kind}s.bounds")
        if given := given_bounds(self._files, well):  # in place of its type's and its rows'
            usual = self._type_bounds(well, given[1], given[0])
        bounds = bounds_by_period(
            entry.stages if entry else (),
            self._schedule,
            lambda own: (
                own_bounds(well, usual, own, unit, own.where)
                if own and not given
                else own_bounds(well, usual, None, unit, where)
            ),
            lambda text: self._remark(well, text),
        )
        well = self._with_bhp_limit(well, shared, entry, bounds, who)
        well = _with_water_cut(well, table, row, who)
        least = _least_rate(well, shared, row, bounds[1], unit, who)
        if least:
            bounds = np.where(bounds > 0, np.maximum(bounds, least), bounds)
        initial = _own(row, unit, "initial", f"initial_{well.control}")
        # The type's initial target gives way to a well's own limits.
        binding = initial is not None
        if initial is None and (initial := shared.initial) is not None:
            binding = np.array_equal(bounds, usual) and least == (shared.least_rate or 0.0)
        if initial is not None and binding and not given:
            _check_initial(initial, bounds, least, unit, who)
        lower, upper = bounds
        start = self._unknown[0]
        if initial is not None:
            start = np.clip(max(initial, least * (initial > 0)), lower, upper)
        self._remark_on_unkept(well, entry)
        for own in entry.rows if entry and upper.any() else ():
            if said := other_fluid(own, well.kind):
                self._remark(well, f"The wells table has {said} for {_OTHER_FLUID}")
        return ControlledWell(well, where, lower, upper, start, least)

    def _type_bounds(self, well: Well, shared: WellTypeSpec, key: str) -> Floats:
        bounds, count = self._unknown.copy(), len(self._schedule.periods)
        if shared.bounds is None:
            bounds[0] = 0.0 if well.control == "rate" else np.nan
        elif len(shared.bounds) in (1, count):
            bounds[:] = np.transpose(shared.bounds)
        else:
            raise self._files.error(
                f"{key} has {len(shared.bounds)} pairs. "
                f"Give one, or one for each of the {count} periods."
            )
        return bounds

    def _with_bhp_limit(
        self, well: Well, shared: WellTypeSpec, entry: ListedWell | None, bounds: Floats, who: str
    ) -> Well:
        """The limit binds a well on rate control. On BHP control its bounds must do that."""
        injects, units = well.kind == "injector", self._units
        rows = [stage.row for stage in entry.stages] if entry else []
        limit = entry.row.number("bhp_limit", units.pressure) if entry else None
        if well.control == "rate":
            key, tightest = ("max_bhp", min) if injects else ("min_bhp", max)
            own = {limit, *(row.number(key, units.pressure) for row in rows)}
            limits = [value for value in own if value is not None]
            if len(limits) > 1:
                self._remark(well, "Of several BHP limits of {}, the tightest holds throughout.")
            limit = tightest(limits) if limits else shared.bhp_limit
            if limit is not None and limit <= 0:
                raise InputError(f"{who} has the BHP limit {limit:g}. Give one above 0.")
            return replace(well, bhp_limit=limit)
        limit = shared.bhp_limit if limit is None else limit
        if any(_own(row, units.rate, key) for row in rows for key in ("min_rate", "max_rate")):
            raise InputError(
                f"{who} is on bhp control, which cannot keep a limit on its rate. "
                "Put it on rate control, or empty the cell."
            )
        lower, upper = bounds[:, bounds[1] > 0]
        if limit and (upper > limit if injects else lower < limit).any():
            raise InputError(f"{who} has BHP bounds beyond its bhp_limit of {limit:g}. Change one.")
        return well

    def _remark(self, well: Well, text: str) -> None:
        self._remarks[text][well.name] = None

    def _remark_on_unkept(self, well: Well, entry: ListedWell | None) -> None:
        """Exports fill the columns of the other type with 0, which limits nothing."""
        control = "the deck's controls" if well.control == "deck" else f"{well.control} control"
        other = "injecting" if well.kind == "producer" else "producing"
        for row in entry.rows if entry else ():
            if row.text("status").casefold() == other:
                self._remark(
                    well, f"The status of {{}} is {other}, but the type {well.kind} holds."
                )
            kept = _kept(well, row)
            for key in row.layout.positions:
                if key in _LIMITS and key not in kept and row.is_nonzero(key):
                    self._remark(
                        well,
                        f'"{row.header(key)}" in the wells table is not kept for {{}}: it does '
                        f"not apply to {well.kind}s on {control}.",
                    )


def _kept(well: Well, row: Row) -> set[str]:
    kept = {"max_water_cut"} if well.kind == "producer" else set()
    if well.control != "deck":
        kept |= {*limit_keys(well, "min", row), *limit_keys(well, "max", row), "bhp_limit"}
        kept |= {"initial", f"initial_{well.control}"}
    if well.control == "rate":
        kept |= {"least_rate", "max_bhp" if well.kind == "injector" else "min_bhp"}
    return kept


def _with_water_cut(well: Well, table: WellTypeSpec, row: Row | None, who: str) -> Well:
    if well.kind != "producer":
        return well
    own = row.number("max_water_cut") if row else None
    if own is not None and not 0 < own <= 1:
        raise InputError(
            f"{who} has the water-cut limit {own:g}. Give a fraction above 0, such as 0.95, "
            "or put (%) in the header."
        )
    limit = own or table.max_water_cut
    return well if limit == well.max_water_cut else replace(well, max_water_cut=limit)


def _least_rate(
    well: Well, shared: WellTypeSpec, row: Row | None, upper: Floats, unit: str, who: str
) -> float:
    if well.control != "rate":
        return 0.0
    own = _own(row, unit, "least_rate")
    least = (shared.least_rate or 0.0) if own is None else own
    if least < 0:
        raise InputError(f"{who} has the least rate {least:g}. Give it without a sign.")
    if least and (short := upper[(upper > 0) & (upper < least)]).size:
        raise InputError(
            f"{who} has the upper bound {short[0]:g}, below its least rate of {least:g} {unit}. "
            "Raise the bound, or give the well a lower least_rate in the wells table."
        )
    return least


def _check_initial(initial: float, bounds: Floats, least: float, unit: str, who: str) -> None:
    """Where bounds differ by period, the initial target need only fit some of them."""
    lower, upper = bounds
    if not (live := upper > 0).any():
        return
    lowest, highest = lower[live].min(), upper.max()
    if not lowest <= initial <= highest:
        raise InputError(
            f"{who} starts at {initial:g}, outside its bounds of {lowest:g} to "
            f"{highest:g} {unit}. Change the initial target or the bounds."
        )
    if 0 < initial < least:
        raise InputError(
            f"{who} starts at {initial:g}, below its least rate of {least:g} {unit}. "
            "Start it at 0, or at that rate or more."
        )


def _own(row: Row | None, unit: str, *keys: str) -> float | None:
    values = (row.target(key, unit) for key in keys) if row else ()
    return next((value for value in values if value is not None), None)
