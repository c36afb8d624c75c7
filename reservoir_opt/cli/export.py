"""`reservoir-opt export`."""

from pathlib import Path
from typing import Annotated

from reservoir_opt.cli.common import AsJson, Debug, RunPath, emit, option, replaces, warn

_CONTENTS = {
    "schedule": "the plan as an Eclipse schedule include",
    "workbook": "the plan and its results as a workbook",
    "history": "the NPV of each plan tried",
    "deck": "the case and the plan as a complete deck",
}


def command(
    folder: RunPath,
    out: Annotated[
        Path | None, option("DIR", "Where to write. Default: a new folder in the run's.")
    ] = None,
    overwrite: Annotated[bool, replaces("files that exist")] = False,
    as_json: AsJson = False,
    debug: Debug = False,
) -> None:
    """Write a run's plan as a schedule include, a workbook and a deck, and its history as CSV."""
    from reservoir_opt.runs.load import load_run
    from reservoir_opt.studies.export import export_run
    from reservoir_opt.studies.inputs import edit_warnings

    run = load_run(folder)
    paths = export_run(run, out=out, overwrite=overwrite)
    warn(edit_warnings(run.case, exports=True))
    if run.is_unfinished:
        warn(["The run has not finished. This is its best plan so far."])
    if "deck" in paths and len(run.case.realizations) > 1:
        warn([f"The deck holds the first realization only, {run.case.realizations[0].name}."])
    emit(
        as_json,
        {kind: str(path) for kind, path in paths.items()},
        [f"Wrote {path}: {_CONTENTS[kind]}" for kind, path in paths.items()],
    )
