"""`reservoir-opt report`."""

from pathlib import Path
from typing import Annotated

import typer

from reservoir_opt.cli.common import AsJson, Debug, RunPath, emit


def command(
    folder: RunPath,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write. Default: the run's folder.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace files that exist in --out.")
    ] = False,
    as_json: AsJson = False,
    debug: Debug = False,
) -> None:
    """Write a run's report.html and pictures again, also while it is in progress."""
    from reservoir_opt.studies.export import write_report

    page = write_report(folder, out=out, overwrite=overwrite)
    emit(as_json, {"report": str(page)}, [f"Wrote {page}"])
