"""`reservoir-opt example`."""

from pathlib import Path
from typing import Annotated

import typer

from reservoir_opt.case.examples import write_example
from reservoir_opt.cli.common import AsJson, Debug, emit


def command(
    name: Annotated[
        str,
        typer.Argument(
            metavar="NAME",
            help="small (52 wells, seconds), paper (325 wells), deck (a 3-D oil-water deck) or "
            "mature (seven years of production).",
        ),
    ],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")],
    as_json: AsJson = False,
    debug: Debug = False,
) -> None:
    """Write a complete case to start from."""
    path = write_example(name, folder)
    emit(as_json, {"case": str(path)}, [f"Wrote {path}. Next: check it, then optimize it."])
