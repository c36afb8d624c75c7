"""Input that is valid but likely a mistake, most often of units."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from reservoir_opt.case.case import Case, Settings
from reservoir_opt.wording import some
from simulators.maps import MapModel, label_compartments
from simulators.model import METRIC, Floats


def plausibility_warnings(case: Case, maps: Sequence[MapModel]) -> Iterator[str]:
    yield from _money(case)
    if max(case.schedule.periods) <= 10 and sum(case.schedule.periods) <= 30:
        yield (
            f"The schedule lasts only {sum(case.schedule.periods):g} days. "
            "Periods are in days, not years."
        )
    if maps:
        yield from _pressures(case, maps[0])
        yield from _wells(maps[0])
    for realization, model in zip(case.realizations, maps, strict=False):
        prefix = f"Realization {realization.name}: " if len(maps) > 1 else ""
        yield from (prefix + doubt for doubt in (*_rock(model), *_compartments(model)))


def _money(case: Case) -> Iterator[str]:
    economics = case.economics
    if (rate := economics.discount_rate) >= 1:
        yield (
            f"The discount rate of {rate:g} means {rate:,.0%} a year. "
            f"For {rate:g} percent, write {rate / 100:g}."
        )
    price = max(economics.oil_price)
    if case.units is METRIC and 0 < price < 100:
        yield f"The oil price is {price:g} per m³. If that is per barrel, multiply it by 6.29."
    if price <= 0:
        yield "The oil price is not above 0, so no plan can earn anything."
    if min(economics.water_production_cost + economics.water_injection_cost) < 0:
        yield "A water cost is negative, so it earns money. Give costs without a sign."
    if case.settings.objective == "cvar" and len(case.realizations) == 1:
        yield "With one realization the CVaR is the NPV. Add [[realizations]] to weigh risk."
    if case.settings.objective == "mean" and case.settings.worst_share != Settings.worst_share:
        yield 'optimizer.worst_share has no effect. Add objective = "cvar".'
    if case.settings.simplicity >= 0.05:
        yield (
            f"optimizer.simplicity lets auto give up {case.settings.simplicity:.0%} of the NPV. "
            "If you mean a percentage, divide it by 100."
        )


def _pressures(case: Case, model: MapModel) -> Iterator[str]:
    pressure, unit = model.initial_pressure, model.units.pressure
    if pressure > 1500 if model.units is METRIC else pressure < 500:
        yield f"The initial pressure is {pressure:g} {unit}. Check its unit."
    largest = max(model.oil.compressibility, model.water.compressibility)
    largest = max(largest, model.grid.rock_compressibility)
    if not 1e-5 < largest * pressure < 1:
        yield f"The largest compressibility is {largest:g} per {unit}. Check its unit."
    if model.past:  # the plan starts at another pressure
        return
    for limit in case.result_limits:
        first = limit.values[0]
        if (
            limit.quantity == "pressure"
            and (first > pressure) == limit.is_floor
            and first != pressure
        ):
            yield (
                f"The {limit.name} is {first:g} {unit}, and the reservoir starts at {pressure:g}. "
                "A plan must reach it within the first report step."
            )
    blocked = []
    lowest = np.where(case.upper > 0, case.lower, np.inf).min(axis=1)
    for well, lower, upper in zip(model.wells, lowest, case.upper.max(axis=1), strict=True):
        sign, bound = (1, upper) if well.kind == "injector" else (-1, lower)
        reach = bound if well.control == "bhp" else well.bhp_limit
        if reach and upper and sign * (reach - pressure) < 0:
            blocked.append(well.name)
    if blocked:
        yield (
            f"At the initial pressure of {pressure:g} {unit}, their BHP limits or bounds keep "
            f"these wells from flowing: {some(blocked)}."
        )


def _wells(model: MapModel) -> Iterator[str]:
    widest = 0.5 if model.units is METRIC else 1.6
    if wide := [well.name for well in model.wells if well.radius > widest]:
        yield f"The radius is above {widest} {model.units.length} for {some(wide)}. Check its unit."
    if free := [w.name for w in model.wells if w.control == "rate" and w.bhp_limit is None]:
        yield (
            f"There is no BHP limit for {some(free)}, so a plan may rely on pressures that no "
            "well can reach. Set bhp_limit."
        )
    names = defaultdict(list)
    for well in model.wells:
        names[well.i, well.j].append(well.name)
    if shared := [some(together) for together in names.values() if len(together) > 1]:
        yield (
            f"Some wells share a cell: {'; '.join(shared[:3])}. "
            "Check that x and y are positions; cell numbers go under i and j."
        )


def _rock(model: MapModel) -> Iterator[str]:
    grid = model.grid
    yield from _permeability("permeability", grid.permx[grid.active])
    if grid.permy is not grid.permx:
        yield from _permeability("permeability along y", grid.permy[grid.active])
    if (porosity := np.median(grid.porosity[grid.active])) > 0.5:
        yield f"The median porosity is {porosity:g}, more than rock has. Check the map."
    saturation = model.initial_water_saturation[grid.active]
    if np.interp(saturation.min(), model.relperm.sw, model.relperm.kro) == 0:
        yield "No oil can move at the initial water saturation. Check it against [relperm]."


def _compartments(model: MapModel) -> Iterator[str]:
    labels = label_compartments(model.grid)
    members = defaultdict(list)
    for well in model.wells:
        members[labels[well.j, well.i]].append(well)
    for absent, fate in (("producer", "injection only fills it"), ("injector", "it only depletes")):
        lacking = [wells for wells in members.values() if all(w.kind != absent for w in wells)]
        if lacking:
            names = some(well.name for wells in lacking for well in wells)
            yield (
                f"These wells are in a compartment with no {absent}, so {fate}: {names}. "
                "Check their types, and which way up the grid is."
            )
    unreached = np.sum(~np.isin(labels, [-1, *members])) / model.grid.active.sum()
    if unreached > 0.01:
        yield f"{unreached:.0%} of the active cells lie in compartments with no well."


def _permeability(name: str, values: Floats) -> Iterator[str]:
    largest = values.max()
    if largest < 1e-8:
        yield (
            f"The {name} is at most {largest:.3g} mD, so it looks like m². "
            'Give it in mD, or set unit = "m2".'
        )
    elif largest < 10:
        yield (
            f"The {name} is at most {largest:.3g} mD. If it is a logarithm, convert it to mD; "
            'if it is in darcy, set unit = "D".'
        )
    elif largest > 1e6:
        yield f"The {name} reaches {largest:.3g} mD. If that marks missing data, write 0."
