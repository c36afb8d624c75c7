"""The state that a deck's well keywords leave each well in, by the rules of Flow's schedule."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase

from simulators.deck.block import Block, Record, item, to_float, word
from simulators.model import WellKind

# The item of each limit in a well's control record.
PRODUCER_ITEMS = {"ORAT": 4, "WRAT": 5, "GRAT": 6, "LRAT": 7, "RESV": 8, "BHP": 9, "THP": 10}
INJECTOR_ITEMS = {"RATE": 5, "RESV": 6, "BHP": 7, "THP": 8}
RATES = ("ORAT", "WRAT", "GRAT", "LRAT", "RESV", "RATE")
CONTROL_RECORDS = ("WCONPROD", "WCONINJE", "WCONHIST", "WCONINJH")
LIMIT_CHANGES = ("WELTARG", "WTMULT")
CLOSED = ("SHUT", "STOP")
_OF_WELLS = (
    *CONTROL_RECORDS,
    *LIMIT_CHANGES,
    *("WELOPEN", "WECON", "WTEST", "WEFAC", "COMPDAT", "COMPTRAJ"),
)
_OF_EFFICIENCY = ("WELSPECS", "WEFAC", "GEFAC", "GRUPTREE")


@dataclass(frozen=True)
class WellState:
    i: int  # from 0, or -1 if the deck leaves it to default
    j: int
    kind: WellKind  # a guess from the preferred phase until the well has controls
    group: str = ""
    stops: bool = False  # when Flow closes it, it stays open to crossflow
    crossflow: bool = True
    pvt_table: int = 0  # 0 is that of its cells
    status: str = "SHUT"
    keyword: str = ""  # of its last control record
    record: Record = ()
    fluid: str = "WATER"  # what it injects
    mode: str = ""
    limits: Mapping[str, str] = field(default_factory=dict)  # its target too: a number or a UDQ
    table: str | None = None  # VFP
    lift: str | None = None
    economic: Record = ()  # WECON
    test: Record = ()  # WTEST
    uptime: float = 1.0  # WEFAC
    efficiency: float = 1.0  # that times the GEFAC of its groups
    completions: int = 0  # how many records have set its connections
    opened_early: bool = False  # before its first connection, which leaves it shut

    @property
    def has_controls(self) -> bool:
        return bool(self.keyword)

    @property
    def history(self) -> bool:
        return self.keyword in ("WCONHIST", "WCONINJH")

    @property
    def is_open(self) -> bool:
        return self.status not in CLOSED

    @property
    def injects_water(self) -> bool:
        return self.fluid.startswith("WAT")

    @property
    def water_cut(self) -> float | None:
        """WECON's limit. A workover counts as shutting."""
        if self.kind != "producer" or word(self.economic, 7, "NONE") == "NONE":
            return None
        return as_number(item(self.economic, 4)) or None

    @property
    def rate(self) -> float:
        """The largest of its rates of liquid, observed or asked for. 0 if it has none."""
        if self.keyword == "WCONHIST":
            return _sum(self.record, 4, 5)
        return max(self.limit(name) or 0.0 for name in RATES if name != "GRAT")

    def limit(self, name: str) -> float | None:
        """None if it has no such limit, or a UDQ gives it."""
        return as_number(self.limits.get(name))


class WellTracker:
    """What an ACTIONX may do is not known beforehand, so its keywords are passed over."""

    def __init__(self) -> None:
        self.wells: dict[str, WellState] = {}
        self.in_action = False
        self._lists: dict[str, list[str]] = {}
        self._parents: dict[str, str] = {}
        self._group_uptimes: dict[str, float] = {}
        self._history_mode = "NONE"

    def copy(self) -> "WellTracker":
        other = WellTracker()
        for name, value in vars(self).items():
            setattr(other, name, dict(value) if isinstance(value, dict) else value)
        return other

    def apply(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            if block.keyword in ("ACTIONX", "ENDACTIO"):
                self.in_action = block.keyword == "ACTIONX"
            elif not self.in_action:
                self._apply_block(block)

    def apply_record(self, keyword: str, record: Record) -> None:
        """One record of a keyword that acts on wells by name."""
        for name in self.matching(item(record, 1)):
            self.wells[name] = _changed(self.wells[name], keyword, record, self._history_mode)

    def matching(self, pattern: str | None) -> list[str]:
        """The wells defined so far that a name, a pattern or a well list stands for."""
        pattern = (pattern or "").strip()
        if pattern in self.wells:
            return [pattern]
        if pattern.startswith("*") and len(pattern) > 1:
            lists = (self._lists[key] for key in self._lists if fnmatchcase(key[1:], pattern[1:]))
            return list(dict.fromkeys(name for names in lists for name in names))
        if "*" in pattern or "?" in pattern:
            return [name for name in self.wells if fnmatchcase(name, pattern.lstrip("\\"))]
        return []

    def groups_of(self, name: str) -> list[str]:
        """From the well's own group up to the field."""
        groups = [self.wells[name].group]
        while (parent := self._parents.get(groups[-1], "FIELD")) not in groups:
            groups.append(parent)
        return groups

    def _apply_block(self, block: Block) -> None:
        keyword = block.keyword
        if keyword not in (*_OF_WELLS, *_OF_EFFICIENCY, "WLIST", "WHISTCTL"):
            return
        for record in block.records:
            name = (item(record, 1) or "").strip()
            match keyword:
                case "WELSPECS":
                    self._define(name, record, block)
                case "WLIST":
                    self._edit_list(name, word(record, 2), record[2:])
                case "WHISTCTL":
                    self._history_mode = word(record, 1, "NONE")
                case "GRUPTREE":
                    self._parents[name] = (item(record, 2) or "FIELD").strip()
                case "GEFAC":
                    groups = {*self._parents.values(), *self._parents}
                    groups |= {well.group for well in self.wells.values()}
                    factor = to_float(item(record, 2) or "1", block)
                    self._group_uptimes |= {g: factor for g in groups if fnmatchcase(g, name)}
                case _:
                    self.apply_record(keyword, record)
        if keyword in _OF_EFFICIENCY:
            self._update_efficiencies()

    def _define(self, name: str, record: Record, block: Block) -> None:
        group = (item(record, 2) or "").strip()
        if known := self.matching(name):
            for well in known if group else ():
                self.wells[well] = replace(self.wells[well], group=group)
            return
        i, j = (int(to_float(item(record, k) or "0", block)) - 1 for k in (3, 4))
        kind: WellKind = "injector" if word(record, 6).startswith("WAT") else "producer"
        stops, crossflow = word(record, 9) == "STOP", not word(record, 10).startswith("N")
        pvt_table = int(as_number(item(record, 11)) or 0)
        self.wells[name] = WellState(i, j, kind, group, stops, crossflow, pvt_table)

    def _edit_list(self, name: str, action: str, patterns: Record) -> None:
        wells = [well for pattern in patterns for well in self.matching(pattern)]
        for other in list(self._lists) if action == "MOV" else [name]:
            self._lists[other] = [w for w in self._lists.get(other, []) if w not in wells]
        if action != "DEL":
            self._lists[name] = ([] if action == "NEW" else self._lists.get(name, [])) + wells

    def _update_efficiencies(self) -> None:
        for name, well in self.wells.items():
            efficiency = well.uptime
            for group in self.groups_of(name):
                efficiency *= self._group_uptimes.get(group, 1.0)
            if efficiency != well.efficiency:
                self.wells[name] = replace(well, efficiency=efficiency)


def as_number(text: str | None) -> float | None:
    try:
        return float(text.upper().replace("D", "E")) if text else None
    except ValueError:
        return None


def status_in(keyword: str, record: Record) -> str | None:
    """The status that a record gives to a well as a whole, if it gives one."""
    if keyword in CONTROL_RECORDS:
        return word(record, 3 if keyword.startswith("WCONINJ") else 2, "OPEN")
    if keyword == "WELOPEN" and not any(record[2:]):  # with more items it acts on connections
        return word(record, 2, "OPEN")
    return None


def limit_named(well: WellState, record: Record) -> str:
    """The limit that a WELTARG or WTMULT record changes. An injector's rate goes by its fluid."""
    name = word(record, 2)
    return "RATE" if well.kind == "injector" and name == f"{well.fluid[:1]}RAT" else name


def _changed(well: WellState, keyword: str, record: Record, history_mode: str) -> WellState:
    if keyword in CONTROL_RECORDS:
        return _if_connected(_controlled(well, keyword, record, history_mode))
    if status := status_in(keyword, record):
        return _if_connected(replace(well, status=status))
    match keyword:
        case "WELTARG":
            return _with_limit(well, limit_named(well, record), item(record, 3) or "0")
        case "WTMULT":
            name = limit_named(well, record)
            value, factor = well.limit(name), as_number(item(record, 3))
            if not value or factor is None:
                return well
            return _with_limit(well, name, repr(value * factor))
        case "WECON":
            return replace(well, economic=record)
        case "WTEST":
            return replace(well, test=record)
        case "WEFAC":
            uptime = as_number(item(record, 2))
            return replace(well, uptime=1.0 if uptime is None else uptime)
    return replace(well, completions=well.completions + 1)


def _if_connected(well: WellState) -> WellState:
    early = well.status == "OPEN" and not well.completions
    return replace(well, status="SHUT" if early else well.status, opened_early=early)


def _with_limit(well: WellState, name: str, value: str) -> WellState:
    if name == "VFP":
        return replace(well, table=str(int(as_number(value) or 0)))
    if name == "LIFT":
        return replace(well, lift=value)
    # An injector gains no limit this way: only one that it has can change.
    possible = PRODUCER_ITEMS if well.kind == "producer" else (*well.limits, "BHP")
    return replace(well, limits={**well.limits, name: value}) if name in possible else well


def _controlled(well: WellState, keyword: str, record: Record, history_mode: str) -> WellState:
    injects = keyword.startswith("WCONINJ")
    new = replace(
        well,
        kind="injector" if injects else "producer",
        status=status_in(keyword, record) or "OPEN",
        keyword=keyword,
        record=record,
        fluid=word(record, 2) if injects else well.fluid,
    )
    if keyword == "WCONPROD":
        limits, table = _limits(record, PRODUCER_ITEMS), item(record, 11) or well.table
        new = replace(new, mode=word(record, 3), limits=limits, table=table, lift=item(record, 12))
    elif keyword == "WCONINJE":
        limits = _limits(record, INJECTOR_ITEMS)
        new = replace(new, mode=word(record, 4), limits=limits, table=item(record, 9))
    else:
        new = _observed(well, new, history_mode)
    if new.kind != well.kind and not item(record, 7 if new.history else 9 if injects else 11):
        new = replace(new, table=None)  # each type has tables of its own
    no_rate = 0 in map(new.limit, ("RATE", "RESV")) if injects else new.history and not _all(record)
    return replace(new, status="SHUT") if no_rate and not new.crossflow else new


def _observed(before: WellState, well: WellState, history_mode: str) -> WellState:
    """A history record's pressures are observations. A BHP limit from WELTARG outlasts it."""
    record = well.record
    if well.kind == "injector":
        mode = word(record, 12, "RATE")
        values = {"RATE": _sum(record, 4), "BHP": _sum(record, 5)}
    else:
        mode = word(record, 3) if history_mode == "NONE" else history_mode
        places = {"ORAT": [4], "WRAT": [5], "GRAT": [6], "LRAT": [4, 5], "BHP": [10]}
        values = {name: _sum(record, *numbers) for name, numbers in places.items()}
        well = replace(well, lift=item(record, 8))
    outlasts = before.keyword == well.keyword and before.mode != "BHP" and "BHP" in before.limits
    limits = {"BHP": before.limits["BHP"]} if outlasts else {}
    if mode in values:
        limits[mode] = repr(values[mode])
    if well.kind == "injector" and "RATE" in before.limits:  # it stays a limit under BHP control
        limits["RATE"] = repr(values["RATE"])
    return replace(well, mode=mode, limits=limits, table=item(record, 7) or before.table)


def _limits(record: Record, items: Mapping[str, int]) -> dict[str, str]:
    return {name: value for name, place in items.items() if (value := item(record, place))}


def _sum(record: Record, *places: int) -> float:
    return sum(as_number(item(record, place)) or 0.0 for place in places)


def _all(record: Record) -> float:
    """A WCONHIST record's oil, water and gas."""
    return _sum(record, 4, 5, 6)
