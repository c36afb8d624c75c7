"""The case that a study works on: read if need be, with the caller's choices laid over it."""

import numbers
from collections.abc import Collection
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from reservoir_opt.case.case import Case
from reservoir_opt.case.load import load_for
from reservoir_opt.errors import InputError
from reservoir_opt.evaluation.simulators import suited
from reservoir_opt.evaluation.workers import available_cores
from reservoir_opt.files import sha256_of
from reservoir_opt.wording import some
from simulators.catalog import NAMES

CaseLike = Case | str | PathLike[str]

_CHOICES = {
    "method": ("auto", "ccfr", "paper"),
    "group_optimizer": ("sansde", "cmaes"),
    "guide": ("builtin", "none"),
}
_LEAST = {"budget": 1, "seed": 0}
_MOST = 2**62


def as_case(case: CaseLike, simulator: str | None = None, **settings: Any) -> Case:
    """`settings` are fields of `Settings`. None leaves the case's own value."""
    chosen = {name: value for name, value in settings.items() if value is not None}
    for name, value in chosen.items():
        check_setting(name, value)
    if simulator is not None:
        _require_choice("simulator", simulator, NAMES)
    if not isinstance(case, Case | str | PathLike):
        raise InputError(f"{case!r} is not a case. Give a Case, a case file or its folder.")
    loaded = case if isinstance(case, Case) else load_for(case, simulator)
    chosen |= {name: int(chosen[name]) for name in _LEAST if name in chosen}
    changes: dict[str, Any] = {"simulator": simulator or loaded.simulator}
    loaded = suited(replace(loaded.with_settings(**chosen), **changes), available_cores())
    return _with_grouping_file(loaded) if "grouping" in chosen else loaded


def check_setting(name: str, value: Any) -> None:
    if value is None:
        return
    if name in _CHOICES:
        _require_choice(name.replace("_", " "), value, _CHOICES[name])
    if name in _LEAST and not (isinstance(value, numbers.Real) and _is_whole(value, _LEAST[name])):
        raise InputError(f"`{name}` must be a whole number from {_LEAST[name]}, not {value!r}.")
    if name == "noise" and not (isinstance(value, numbers.Real) and 0 <= float(value) < 1):
        raise InputError(
            f"The noise is a fraction from 0 to below 1, such as 0.001, not {value!r}."
        )


def require_sound_settings(case: Case) -> None:
    """What the search would otherwise find only once it has spent simulations."""
    try:
        if case.settings.grouping is not None:
            _with_grouping_file(case)
    except InputError as error:
        raise InputError(f"{case.path or case.name}, [optimizer]: {error}") from None


def require_a_choice(case: Case, task: str) -> None:
    if not (case.lower < case.upper).any():
        raise InputError(
            f"{case.path or case.name}: every target is fixed, so there is nothing to {task}. "
            "Give some wells a range of bounds."
        )


def require_unchanged(case: Case) -> None:
    """Refuse to go on with a run whose input files differ from when it began."""
    digests = {path: _digest(path) for path in case.sources}
    if not any(digests.values()) and not reads_deck(case):
        return  # the run has moved without its case, and holds all the data itself
    for path, digest in digests.items():
        if digest != case.sources[path]:
            hint = " To change only the budget, use `resume --budget`."
            raise InputError(
                f"{path} {'has changed' if digest else 'has gone'} since the run began. Restore "
                f"it, or start a new run.{hint if digest and path == case.path else ''}"
            )


def reads_deck(case: Case) -> bool:
    """Whether simulating takes the user's deck from its files, and not from the case."""
    return case.model.deck_path is not None and case.traits.external


def edit_warnings(case: Case, exports: bool = False) -> list[str]:
    """For work on a run's case, whose files the user may have edited since."""
    edited = [path for path, then in case.sources.items() if _digest(path) not in (then, None)]
    if not edited:
        return []
    read_anew = reads_deck(case) or (exports and case.model.deck_path)
    deck = ", but its deck is read as it is now" if read_anew else ""
    return [
        f"Edited since the run: {some(path.name for path in edited)}. "
        f"The case is as the run stored it{deck}."
    ]


def _is_whole(value: Any, least: int) -> bool:
    return least <= value <= _MOST and value == int(value)


def _require_choice(what: str, value: object, choices: Collection[str]) -> None:
    if value not in choices:
        *others, last = choices
        raise InputError(f"There is no {what} {value!r}. Use {', '.join(others)} or {last}.")


def _with_grouping_file(case: Case) -> Case:
    """A file of groups becomes one of the case's inputs, found from any working directory."""
    from reservoir_opt.case.groups import read_groups
    from reservoir_opt.grouping.methods import METHODS

    name = str(case.settings.grouping)
    if name.lower() in METHODS and not Path(name).is_file():
        name = name.lower()
    if name in METHODS:
        return case.with_settings(grouping=name)
    path = Path(name).resolve()
    digest = _digest(path)
    if digest is None:
        raise InputError(
            f"The grouping {name!r} is neither a method nor a file. "
            f"Use one of {', '.join(METHODS)}, or a table of wells and their groups."
        )
    warnings = list(case.warnings)
    read_groups(path, case, warnings.append)
    settings = replace(case.settings, grouping=str(path))
    sources = {**case.sources, path: digest}
    return replace(
        case, settings=settings, sources=sources, warnings=tuple(dict.fromkeys(warnings))
    )


def _digest(path: Path) -> str | None:
    return sha256_of(path) if path.is_file() else None
