"""The wells as `check` lists them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from reservoir_opt.studies.well_setup import WellSetup
from reservoir_opt.wording import counted, in_periods, number, some, span
from simulators.model import Units

_MOST_LINES = 40  # about a screen
_NAMES_IN_A_GROUP = 6


def well_lines(wells: Sequence[WellSetup], units: Units, every: bool) -> Iterator[str]:
    """A line for each well or, in a large field, for each set of wells that are alike."""
    if every or len(wells) <= _MOST_LINES:
        width = max(14, *(len(well.name) for well in wells))
        yield "Wells"
        yield from (f"  {well.name:<{width}} {_described(well, units)}" for well in wells)
        return
    alike = defaultdict(list)
    for well in wells:
        alike[_described(well, units)].append(well.name)
    groups = sorted(alike.items(), key=lambda group: -len(group[1]))
    shown, left = groups[: _MOST_LINES // 2], groups[_MOST_LINES // 2 :]
    yield f"{'Wells':<17}in sets that are alike; --wells lists each"
    for text, names in shown:
        yield f"  {counted(len(names), 'well'):<14} {text}"
        yield " " * 17 + some(names, _NAMES_IN_A_GROUP)
    if left:
        yield f"  {counted(sum(len(names) for _, names in left), 'well'):<14} with other limits"


def _described(well: WellSetup, units: Units) -> str:
    def limit(name: str) -> str:
        value = well.deck_limits[name]
        if isinstance(value, str):
            return f"{name} from {value}"
        unit = dict.fromkeys(("BHP", "THP"), units.pressure)
        unit |= dict.fromkeys(("ORAT", "WRAT", "LRAT", "RATE", "WECON ORAT"), units.rate)
        return f"{name} {number(value)} {unit.get(name, '')}".rstrip()

    kind = well.type + " (a guess)" * well.type_is_guess
    if well.shut and all(well.shut):
        return f"{kind}  shut in every period"
    if well.lower is not None and well.upper is not None:
        name, unit = ("rate", units.rate) if well.control == "rate" else ("BHP", units.pressure)
        parts = [f"plan: {name} {span([well.lower, well.upper])} {unit}"]
    elif well.control is None:
        parts = ["deck: no controls"]
    else:
        parts = [
            f"deck: {limit(well.control) if well.control in well.deck_limits else well.control}"
        ]
    if well.control not in ("bhp", "BHP", None) and "BHP" not in well.deck_limits:
        side = "at most" if well.type == "injector" else "at least"
        bhp = well.bhp_limit
        parts.append(f"BHP {side} {number(bhp)} {units.pressure}" if bhp else "no BHP limit")
    parts += [f"deck's limit {limit(name)}" for name in well.deck_limits if name != well.control]
    if well.least_rate:
        parts.append(f"shut or at least {number(well.least_rate)} {units.rate}")
    if well.max_water_cut is not None:
        parts.append(f"water cut up to {number(well.max_water_cut)}")
    if well.efficiency != 1:
        parts.append(f"on stream {100 * well.efficiency:.3g}% of the time")
    if any(well.shut):
        parts.append(f"shut{in_periods(well.shut)}")
    if well.deck_status in ("shut", "stop"):
        parts.append("shut in the deck at the start")
    return f"{kind}  {'; '.join(parts)}"
