"""Reading a TOML file into a pydantic model, with errors that name the key and the remedy."""

import difflib
import re
import tomllib
import typing
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from reservoir_opt.errors import InputError, require_known_format
from reservoir_opt.readers.size_limits import MAX_TOML_BYTES
from reservoir_opt.readers.source import Source

Schema = TypeVar("Schema", bound=BaseModel)

_SHOWN_FAULTS = 8
_SYNTAX_HINTS = {
    "[“”‘’]": 'Use straight quotation marks (").',
    r'"[^"]*\\': "Write a path with / instead of \\.",
    r"=\s*-?\d+,\d": "Write numbers with a decimal point and no thousands separator.",
    r"=\s*-?\.\d|\d\.\s*$": "Put a digit on both sides of the decimal point.",
    r"=\s*\d+[/.]\d+[/.]\d": "Write a date as 2030-01-31.",
    r"=\s*[\d.]+\s*[^\d\s#.eE]": "Give the number alone, in the case's units.",
    r"=\s*[^\W\d]": "Put text in quotation marks.",
}


class Section(BaseModel):
    """A TOML table that is frozen and refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def read_toml(
    path: Path,
    schema: type[Schema],
    newest_format: int = 1,
    warn: Callable[[str], None] = lambda message: None,
) -> Schema:
    """Read and validate a file, refusing one whose `format` is newer than we know."""
    text = Source(path, warn=warn).text(MAX_TOML_BYTES)
    text = re.sub(r"(?m)^[^\"'\n]+", lambda bare: bare[0].replace("\xa0", " "), text)  # from a page
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(_syntax_message(path, text, error)) from None
    if isinstance(data.get("format"), int):
        require_known_format(path, data["format"], newest_format)
    return validate(data, schema, str(path))


def validate(data: Mapping[str, Any], schema: type[Schema], where: str) -> Schema:
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        # A misspelt key is also a missing one, so unknown keys come first.
        faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        # A list counts as too short when its items are faulty.
        holders = {fault["loc"][:-1] for fault in faults}
        faults = [f for f in faults if f["type"] != "too_short" or f["loc"] not in holders]
        lines = [f"{where}: {_described(fault, schema)}" for fault in faults[:_SHOWN_FAULTS]]
        raise InputError("\n".join(dict.fromkeys(lines))) from None


def _syntax_message(path: Path, text: str, error: Exception) -> str:
    place = re.search(r" \(at line (\d+), column \d+\)", str(error))
    if not place:
        return f"{path} is not valid TOML: {str(error)[:200]}. Look for an open bracket or quote."
    line = text.split("\n")[int(place[1]) - 1].strip()[:120]
    hints = (hint for pattern, hint in _SYNTAX_HINTS.items() if re.search(pattern, line))
    fault = str(error).replace(place[0], "")
    repeated = "twice" in fault or "overwrite" in fault
    hint = "Give each key and table once." if repeated else next(hints, "Correct the TOML syntax.")
    return f"{path}, line {place[1]}: {fault} in `{line}`. {hint}"


def _described(fault: Mapping[str, Any], schema: type[BaseModel]) -> str:
    location, kind = fault["loc"], fault["type"]
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in location).lstrip(".")
    if kind == "extra_forbidden":
        return f"unknown key {key}. {_suggestion(location, schema)}"
    if fault["input"] == "":
        return f"{key} is empty. Fill it in."
    if kind == "missing":
        return f"{key} is missing. Add it."
    if kind == "value_error":
        message = fault["msg"].removeprefix("Value error, ")
        return f"{key}: {message}" if key else message
    wanted = "Input should be a table" if kind == "model_type" else fault["msg"]
    wanted = re.sub(r"^\w+ should", "It should", wanted).replace("valid tuple", "list")
    return f"{key} is {repr(fault['input'])[:60]}. {wanted.replace(' after validation', '')}."


def _suggestion(location: Sequence[str | int], schema: type[BaseModel]) -> str:
    *table, unknown = [part for part in location if isinstance(part, str)]
    paths = list(_key_paths(schema))
    beside = [path[-1] for path in paths if list(path[:-1]) == table]
    close = difflib.get_close_matches(unknown.lower(), beside, 1)
    elsewhere = [path for path in paths if path[-1] == unknown]
    if elsewhere and not difflib.get_close_matches(unknown.lower(), beside, 1, 0.8):
        home = ".".join(min(elsewhere, key=len)[:-1])
        return f"It belongs {f'under [{home}]' if home else 'above the first table'}."
    close = close or [key for key in beside if key.startswith(unknown.lower()[:4])]
    return f"Did you mean {close[0]}?" if close else f"The keys here are: {', '.join(beside)}."


def _key_paths(annotation: Any, prefix: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            path = (*prefix, field.alias or name)
            yield path
            yield from _key_paths(field.annotation, path)
    else:
        for argument in typing.get_args(annotation):
            yield from _key_paths(argument, prefix)
