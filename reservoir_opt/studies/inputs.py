"""The case that a study works on: read if need be, with the caller's choices laid over it."""

import numbers
from collections.abc import Collection
from dataclasses import replace
from os import PathLike
from pathlib import Path, PureWindowsPath
from typing import Any, Literal, get_args, get_origin, get_type_hints

from reservoir_opt.case.case import Case, Settings
from reservoir_opt.case.groups import groups_of, read_groups
from reservoir_opt.case.load import load_for
from reservoir_opt.errors import InputError
from reservoir_opt.evaluation.simulators import suited
from reservoir_opt.evaluation.workers import available_cores
from reservoir_opt.files import sha256_of
from reservoir_opt.wording import some
from simulators.catalog import NAMES, TRAITS
from simulators.deck.model import Deck, DeckError
from simulators.flow.arguments import lost_file

CaseLike = Case | str | PathLike[str]

_KINDS = get_type_hints(Settings)
_CHOICES = {name: get_args(kind) for name, kind in _KINDS.items() if get_origin(kind) is Literal}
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
            known = case if case.file_groups else _with_grouping_file(case)
            if known.file_groups:
                groups_of(known)
    except InputError as error:
        raise InputError(f"{case.path or case.name}, [optimizer]: {error}") from None


def require_a_choice(case: Case, task: str) -> None:
    if not (case.lower < case.upper).any():
        raise InputError(
            f"{case.path or case.name}: every target is fixed, so there is nothing to {task}. "
            "Give some wells a range of bounds."
        )


def require_unchanged(case: Case, verify: str | None) -> None:
    """Refuse to go on with a run whose files have changed, or that lacks one which it needs."""
    digests = {path: _digest(path) for path in case.sources}
    gone = [path for path, digest in digests.items() if digest is None]
    for path, digest in digests.items():
        if digest not in (None, case.sources[path]):
            hint = " To change only the budget, use `resume --budget`." * (path == case.path)
            raise InputError(
                f"{path} has changed since the run began. Restore it, or start a new run.{hint}"
            )
    if gone and TRAITS[verify or case.simulator].external and (lost := _needed(case, gone)):
        raise InputError(
            f"{lost} has gone since the run began, and Flow reads it. Restore it, move the run "
            "together with its case, or start a new run."
        )


def _needed(case: Case, gone: list[Path]) -> Path | str | None:
    """A run holds all its data but the user's deck, and a wrapper's files."""
    from simulators.deck.text import read_text

    for model in case.models:
        if isinstance(model, Deck):
            controls = PureWindowsPath(model.controls_include or "").name
            for path in gone:
                if path in (model.path, *model.files.values()) or path.name == controls:
                    return path
            try:
                read_text(model.path, model.controls_include, model.files)
            except DeckError as error:
                return next((path for path in gone if str(path) in str(error)), gone[0])
    values = {argument.split("=", 1)[-1] for argument in case.flow.arguments}
    unheld = (path for path in gone if str(path) in values - case.flow.files.keys())
    return lost_file(case.flow) or next(unheld, None)


def edit_warnings(case: Case, exports: bool = False) -> list[str]:
    """For work on a run's case, whose files the user may have edited since."""
    edited = [path for path, then in case.sources.items() if _digest(path) not in (then, None)]
    if not edited:
        return []
    read_anew = case.model.deck_path and (exports or case.traits.external)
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
    from reservoir_opt.grouping.methods import METHODS

    name = str(case.settings.grouping)
    if name.lower() in METHODS and not Path(name).is_file():
        name = name.lower()
    if name in METHODS:
        return replace(case.with_settings(grouping=name), file_groups=None)
    path = Path(name).resolve()
    digest = _digest(path)
    if digest is None:
        raise InputError(
            f"The grouping {name!r} is neither a method nor a file. "
            f"Use one of {', '.join(METHODS)}, or a table of wells and their groups."
        )
    warnings = list(case.warnings)
    case = read_groups(path, case, warnings.append)
    groups_of(case)
    sources = {**case.sources, path: digest}
    return replace(case, sources=sources, warnings=tuple(dict.fromkeys(warnings)))


def _digest(path: Path) -> str | None:
    return sha256_of(path) if path.is_file() else None
