"""The flags of `whatif` that describe scenarios, as the tables of a scenario file.

A well's name may hold any character. So a name stands alone, or before the last `=` of its flag,
and everything else about a change has a flag of its own.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from reservoir_opt.cli.common import option
from reservoir_opt.errors import InputError

Keys = dict[str, Any]

MoreWells = Annotated[
    list[str] | None, typer.Argument(metavar="WELL", help="More wells for --shut.")
]
Scenarios = Annotated[list[Path] | None, option("FILE", "A scenario file.")]
Shut = Annotated[list[str] | None, option("WELL", "Shut a well, or all that a pattern finds.")]
Target = Annotated[list[str] | None, option("WELL=VALUE", "A new target, or a change as +10%.")]
BhpLimit = Annotated[list[str] | None, option("WELL=VALUE", "A new BHP limit.")]
Convert = Annotated[list[str] | None, option("WELL", "Make a producer an injector.")]
Drill = Annotated[list[str] | None, option("X,Y", "Drill a well at this map position.")]
Price = Annotated[list[str] | None, option("KEY=VALUE", "As oil_price=300 or oil_price=-20%.")]
Together = Annotated[bool, typer.Option("--together", help="Make those flags one scenario.")]
FromPeriod = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="When the changes begin. Default: 1.")
]
WellType = Annotated[str | None, option("producer|injector", "To drill. Default: producer.")]
WellTarget = Annotated[
    float | None, option("VALUE", "Of a drilled or converted well. Default: the plan's median.")
]
Cost = Annotated[float | None, option("MONEY", "To drill or convert one well. Default: 0.")]
WellWorth = Annotated[bool, typer.Option("--well-worth", help="Shut each well in turn.")]
Tornado = Annotated[bool, typer.Option("--tornado", help="Move each price down and up.")]
Swing = Annotated[float | None, option("PERCENT", "For --tornado. Default: 20.")]
InfillMap = Annotated[bool, typer.Option("--infill-map", help="Try a new well at many places.")]
Candidates = Annotated[Path | None, option("FILE", "For --infill-map: a table of x and y.")]
Spacing = Annotated[float | None, option("LENGTH", "For --infill-map: between the places.")]
Clearance = Annotated[
    float | None, option("LENGTH", "For --infill-map: the least distance from a well.")
]

_CHANGES = ("shut", "target", "bhp_limit", "convert", "drill", "price")
_STUDIES = ("well_worth", "tornado", "infill_map")
_SERVES = {
    "together": _CHANGES,
    "from_period": ("shut", "target", "convert", "drill", "price", "well_worth", "infill_map"),
    "well_type": ("drill", "infill_map"),
    "well_target": ("drill", "convert", "infill_map"),
    "cost": ("drill", "convert", "infill_map"),
    "swing": ("tornado",),
    "candidates": ("infill_map",),
    "spacing": ("infill_map",),
    "clearance": ("infill_map",),
}


def scenarios_from(values: Mapping[str, Any]) -> Any:
    """The `scenarios` argument of the study, from the command's parameters."""
    given = {key: v for key, v in values.items() if v is not None and v is not False and v != []}
    _check_combination(given)
    if study := _standard_study(given):
        return study
    changes = list(_changes(given))
    if given.get("together"):
        tables = [{kind: [keys for k, keys in changes if k == kind] for kind, _ in changes}]
    else:
        tables = [{kind: [keys]} for kind, keys in changes]
    return [*tables, *given.get("scenarios", [])]


def _check_combination(given: Keys) -> None:
    """A flag that would be ignored is refused."""
    sources = [key for key in (*_CHANGES, "scenarios", *_STUDIES) if key in given]
    if "more_wells" in given and sources != ["shut"]:
        raise InputError(
            f'"{given["more_wells"][0]}" belongs to no flag. Repeat a flag for each of its values, '
            "and put quotation marks around a name with spaces."
        )
    if not sources:
        raise InputError(f"Say what to study, with {_flags(*_CHANGES, 'scenarios', *_STUDIES)}.")
    if len(sources) > 1 and sources[-1] in _STUDIES:
        raise InputError(f"{_flags(sources[-1])} is a whole study. Run {_flags(sources[0])} apart.")
    for key, served in _SERVES.items():
        if key in given and not set(served) & set(sources):
            raise InputError(f"{_flags(key)} goes with {_flags(*served)}. Add one, or remove it.")
    if "bhp_limit" in given and given.get("from_period", 1) > 1:
        raise InputError("A BHP limit holds for all periods. Run it without --from-period.")


def _flags(*keys: str) -> str:
    *first, last = [f"--{key.replace('_', '-')}" for key in keys]
    return f"{', '.join(first)} or {last}" if first else last


def _picked(given: Keys, *keys: str) -> Keys:
    return {key.removeprefix("well_"): given[key] for key in keys if key in given}


def _standard_study(given: Keys) -> object:
    from reservoir_opt.what_if import standard_studies

    if "well_worth" in given:
        return standard_studies.WellWorth(**_picked(given, "from_period"))
    if "tornado" in given:
        return standard_studies.PriceTornado(**_picked(given, "swing"))
    if "infill_map" in given:
        keys = ("well_type", "well_target", "cost", "from_period", "candidates", "spacing")
        return standard_studies.InfillMap(**_picked(given, *keys, "clearance"))
    return None


def _changes(given: Keys) -> Iterator[tuple[str, Keys]]:
    when = _picked(given, "from_period")
    new_well = when | _picked(given, "well_target", "cost")
    for name in (*given.get("shut", ()), *given.get("more_wells", ())):
        yield "shut", {"well": name, **when}
    for text in given.get("target", ()):
        name, value = _assignment("--target", text, "P1=150")
        yield "target", {"well": name, "value": value, **when}
    for text in given.get("bhp_limit", ()):
        name, value = _assignment("--bhp-limit", text, "P1=120")
        yield "bhp_limit", {"well": name, "value": value}
    for name in given.get("convert", ()):
        yield "convert", {"well": name, **new_well}
    for text in given.get("drill", ()):
        yield "drill", _position(text) | _picked(given, "well_type") | new_well
    for text in given.get("price", ()):
        key, value = _assignment("--price", text, "oil_price=300")
        key = key.strip().lower().replace("-", "_")
        yield "prices", {{"oil": "oil_price", "gas": "gas_price"}.get(key, key): value, **when}


def _assignment(flag: str, text: str, example: str) -> tuple[str, float | str]:
    name, _, value = text.rpartition("=")
    with suppress(ValueError):
        if name:
            return name, value if value.rstrip().endswith("%") else _plain_number(value)
    raise InputError(
        f'{flag} "{text}" is not a name, = and a value. Write it as {example}, or as a change such '
        f"as {example.partition('=')[0]}=-10%."
    )


def _plain_number(text: str) -> float:
    if text.lstrip().startswith("+"):  # it may be meant as 10 more, or as 10
        raise ValueError(text)
    return float(text)


def _position(text: str) -> Keys:
    try:
        x, y = map(float, text.strip("() ").split(","))
    except ValueError:
        raise InputError(f'--drill "{text}" is not a position. Write X,Y as 250,310.5.') from None
    return {"x": x, "y": y}
