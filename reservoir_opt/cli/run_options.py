"""What the commands that simulate share: their flags, and what they say when they must stop."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from reservoir_opt.cli.common import command_line, emit, option

Grouping = Annotated[
    str | None,
    option(
        "NAME|FILE",
        "response, tspdg, spdg, rdg, fii, dg2, or a table of wells and their groups. "
        "Default: the case's, or else the method's own.",
    ),
]
Budget = Annotated[
    int | None, typer.Option(help="The most simulations to spend in all. Default: the case's.")
]
Seed = Annotated[int | None, typer.Option(help="Seed of the random choices. Default: the case's.")]
Noise = Annotated[
    float | None,
    typer.Option(
        help="Relative changes in a well's results up to this count as noise, in grouping. "
        "Default: measured."
    ),
]
Verify = Annotated[
    str | None,
    option(
        "flow|none",
        "flow: also simulate the first and the best plan on Flow. "
        "none: skip the one Flow run that checks a deck's plan.",
    ),
]


@contextmanager
def keeping_log() -> Iterator[None]:
    """With no run folder to hold it, a failed simulation's log goes to a temporary file."""
    from simulators.model import SimulationError

    try:
        yield
    except SimulationError as error:
        if not error.log:
            raise
        with tempfile.NamedTemporaryFile(
            prefix="reservoir-opt-", suffix=".log", delete=False
        ) as file:
            file.write(error.log.encode(errors="replace"))
        raise SimulationError(f"{error.cause}\nThe log is {file.name}") from error


@contextmanager
def resumable(folder: Path, as_json: bool) -> Iterator[None]:
    """After Ctrl-C, a full disk or a lost cluster, say what is safe and how to go on."""
    from reservoir_opt.cli.summaries import run_json, run_lines
    from reservoir_opt.runs.folder import JOURNAL

    advice = f"continue with: {command_line('resume', str(folder))}"
    try:
        yield
    except KeyboardInterrupt as stop:
        if run := getattr(stop, "run", None):
            emit(as_json, run_json(run), run_lines(run))
        begun = (folder / JOURNAL).exists()
        print(f"Interrupted; {advice}" if begun else "Interrupted.", file=sys.stderr)
        raise typer.Exit(1) from None
    except OSError as error:
        if not (folder / JOURNAL).exists():
            raise
        raise OSError(
            f"{error}\nEvery finished simulation is kept. Once that is mended, {advice}"
        ) from error
