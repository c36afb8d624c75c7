"""`reservoir-opt init`."""

from pathlib import Path
from typing import Annotated

import typer

from reservoir_opt.cli import common
from reservoir_opt.cli.common import command_line, row
from reservoir_opt.errors import InputError


def command(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="A deck, or wells, maps and any production table. A map may be PROPERTY=FILE.",
        ),
    ],
    out: Annotated[
        Path | None, common.option("PATH", "A .toml file or a folder. Default: case.toml.")
    ] = None,
    units: Annotated[
        str | None, common.option("metric|field", "For maps. Default: as the files show.")
    ] = None,
    as_json: common.AsJson = False,
    debug: common.Debug = False,
) -> None:
    """Write a first case from your deck, or from your wells table and maps."""
    from reservoir_opt.case.drafts.write import write_draft
    from reservoir_opt.case.load import load_case
    from reservoir_opt.case.marks import MARK, mark_warnings, marked_keys
    from reservoir_opt.readers.source import Source

    written = write_draft(files, out, units)
    path = written[0]
    marked, error = marked_keys(Source(path)), None
    try:
        said = mark_warnings(Source(path))
        warnings = [warning for warning in load_case(path).warnings if warning not in said]
    except InputError as fault:  # the file is still the place to put that right
        error = str(fault)
        warnings = [f"The case cannot run yet. {error}"]
    common.warn(warnings)
    step = command_line("check" if error else "optimize", str(path))
    lines = [
        row("Wrote", ", ".join(map(str, written))),
        row("To confirm", ", ".join(marked)),
        row("Next", f"check the values marked {MARK}, then: {step}"),
    ]
    result = {"case": str(path), "files": list(map(str, written)), "confirm": marked}
    common.emit(as_json, result | {"error": error, "warnings": warnings}, lines)
