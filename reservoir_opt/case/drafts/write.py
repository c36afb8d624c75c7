"""Writing a first case, where no file is."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from reservoir_opt.case.drafts.draft import CaseDraft
from reservoir_opt.case.drafts.of_deck import draft_of_deck
from reservoir_opt.case.drafts.of_maps import draft_of_maps
from reservoir_opt.case.load import CASE_FILE
from reservoir_opt.errors import InputError
from reservoir_opt.readers.keyword_files import opening_text
from reservoir_opt.readers.maps.properties import KEYWORDS
from reservoir_opt.readers.source import Source
from reservoir_opt.readers.tables import write_csv
from simulators.model import FIELD, METRIC

_UNITS = {"metric": METRIC, "field": FIELD}
_NO_CASE_YET = "Keys are for a case, and there is none yet: for `init`, change the file itself."


def write_draft(files: Sequence[Path], out: Path | None, units: str | None) -> list[Path]:
    """The files written, with the case first. `out` is the case file or its folder."""
    out = out or Path()
    path = out if out.suffix.lower() == ".toml" else out / CASE_FILE
    if units and units.lower() not in _UNITS:
        raise InputError(f"There are no units {units!r}. Use metric or field.")
    _require_unused(path)
    try:
        draft = _draft(list(dict.fromkeys(map(_given, files))), path, units and units.lower())
    except InputError as error:
        if re.search(r"\{ file =|`\w+`|\[\[realizations", str(error)):
            error.args = (f"{error} {_NO_CASE_YET}",)
        raise
    paths = [path, draft.wells_path] if draft.wells_table else [path]
    created: list[Path] = []
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for file in map(_require_unused, paths):
            file.touch(exist_ok=False)
            created.append(file)
        if draft.wells_table:
            write_csv(draft.wells_path, list(map(str, draft.wells_table[0])), draft.wells_table[1:])
        path.write_text(draft.text, encoding="utf-8")
        created = []
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror}). Choose another place with --out."
        ) from error
    finally:
        for file in created:
            file.unlink(missing_ok=True)
    return paths


def _given(file: Path) -> tuple[str, Path]:
    """`thickness=net.asc` says which property a map is."""
    key, _, name = str(file).partition("=")
    if not (name and key.isidentifier()) or os.path.lexists(file):
        return "", file
    if key not in KEYWORDS:
        raise InputError(f"{file}: there is no property {key}. Use one of {', '.join(KEYWORDS)}.")
    return key, Path(name)


def _draft(files: list[tuple[str, Path]], path: Path, units: str | None) -> CaseDraft:
    decks = [file for _, file in files if _is_deck(Source(file))]
    if not decks:
        return draft_of_maps(files, path, _UNITS[units] if units else None)
    if len(files) > 1:
        raise InputError(
            f"{decks[0]} is a deck, which describes the whole field. Give it alone, or give a "
            "wells table and maps."
        )
    if units:
        raise InputError(f"{decks[0]} is a deck, which has its own units. Leave out --units.")
    return draft_of_deck(decks[0], path)


def _is_deck(source: Source) -> bool:
    """Tables and maps are called .data too, and a deck may have all its sections in includes."""
    lines = opening_text(source).upper().split("\n")
    words = {line.split("--")[0].strip().partition(" ")[0] for line in lines}
    return "RUNSPEC" in words or ("INCLUDE" in words and source.path.suffix.lower() == ".data")


def _require_unused(path: Path) -> Path:
    if os.path.lexists(path):
        raise InputError(f"{path} exists, and is never overwritten. Name another with --out.")
    return path
