"""`reservoir-opt report`."""

from pathlib import Path
from typing import Annotated

from reservoir_opt.cli.common import AsJson, Debug, RunPath, emit, option, replaces


def command(
    folder: RunPath,
    out: Annotated[Path | None, option("DIR", "Where to write. Default: the run's folder.")] = None,
    overwrite: Annotated[bool, replaces("files that exist in --out")] = False,
    as_json: AsJson = False,
    debug: Debug = False,
) -> None:
    """Write a run's report.html and pictures again, also while it is in progress."""
    from reservoir_opt.studies.export import write_report

    page = write_report(folder, out=out, overwrite=overwrite)
    emit(as_json, {"report": str(page)}, [f"Wrote {page}"])
