"""Options and output that the commands share. Keep heavy imports out: `--help` loads this."""

import datetime
import json
import os
import shlex
import subprocess
import sys
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer


def option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def replaces(what: str) -> Any:
    return typer.Option("--overwrite", help=f"Replace {what}.")


CasePath = Annotated[Path, typer.Argument(metavar="CASE", help="A case file or its folder.")]
RunPath = Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
Debug = Annotated[bool, typer.Option("--debug", help="Show a traceback on failure.")]
SimulatorOption = Annotated[str | None, option("builtin|flow", "Default: the case's simulator.")]
Workers = Annotated[
    int | None, typer.Option(min=1, help="Simulations side by side. Default: all cores.")
]
Scheduler = Annotated[str | None, option("ADDRESS", "Simulate on this Dask scheduler's workers.")]


def emit(as_json: bool, result: Mapping[str, Any], lines: Iterable[str]) -> None:
    """Print a command's result for a program or for a person."""
    print(json.dumps(result, allow_nan=False, default=_plain) if as_json else "\n".join(lines))


def _plain(value: Any) -> Any:
    return str(value) if isinstance(value, Path | datetime.date) else asdict(value)


def picked(source: object, names: str) -> dict[str, Any]:
    """Attributes whose keys in the JSON are their own names."""
    return {name: getattr(source, name) for name in names.split()}


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        print(f"Warning: {message}", file=sys.stderr)


def command_line(*arguments: str) -> str:
    words = ["reservoir-opt", *arguments]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def row(label: str, text: str) -> str:
    return f"{label:<17}" + text.replace("\n", "\n" + " " * 17)
