"""`reservoir-opt check`."""

import itertools
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reservoir_opt.cli import common
from reservoir_opt.cli.common import row
from reservoir_opt.errors import InputError

if TYPE_CHECKING:
    from reservoir_opt.studies.check import CaseCheck

_WELLS, _MOST_WELLS = 8, 60  # in the plot of the history, without and with --wells

Plot = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="Draw the field here: .png, .svg or .pdf. Default: check.png."
    ),
]
NoPlot = Annotated[bool, typer.Option("--no-plot", help="Draw nothing.")]
Timed = Annotated[
    bool | None,
    typer.Option("--time/--no-time", help="Time one simulation. Default: where that is quick."),
]
EveryWell = Annotated[bool, typer.Option("--wells", help="List each well of a large field too.")]


def command(
    case: common.CasePath,
    plot: Plot = None,
    no_plot: NoPlot = False,
    timed: Timed = None,
    every_well: EveryWell = False,
    simulator: common.SimulatorOption = None,
    as_json: common.AsJson = False,
    debug: common.Debug = False,
) -> None:
    """Validate a case, draw its field, and give the cost of a run."""
    from reservoir_opt.cli.check_summary import check_json, check_lines
    from reservoir_opt.studies.check import check, runs_history
    from reservoir_opt.studies.inputs import as_case

    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{plot}: give the plot a name that ends in .png, .svg or .pdf.")
    loaded = as_case(case, simulator)
    if timed is None and sys.stderr.isatty() and runs_history(loaded):
        typer.echo("Flow is running the deck's history. --no-time skips that.", err=True)
    result = check(loaded, time=timed)
    common.warn(result.warnings)
    plots = {} if no_plot else _plots(result, plot, every_well)
    lines = [*check_lines(result, every_well), *(row(k, str(v)) for k, v in plots.items() if v)]
    common.emit(as_json, check_json(result, plots.get("Map"), plots.get("Match plot")), lines)


def _plots(result: "CaseCheck", chosen: Path | None, every_well: bool) -> dict[str, Path | None]:
    from reservoir_opt.report.history_charts import draw_match
    from reservoir_opt.report.maps.field_map import draw_case

    plots = {"Map": _draw(partial(draw_case, result.case), chosen, "check")}
    if result.history:
        draw = partial(draw_match, result.history, wells=_MOST_WELLS if every_well else _WELLS)
        beside = chosen and chosen.with_stem(f"{chosen.stem}-history")
        plots["Match plot"] = _draw(draw, beside, "check-history")
    return plots


def _draw(draw: Callable[[Path], None], chosen: Path | None, stem: str) -> Path | None:
    """Only a file that the user names is overwritten."""
    with tempfile.TemporaryDirectory() as folder:
        drawn = Path(folder, chosen.name if chosen else f"{stem}.png")
        draw(drawn)
        picture = drawn.read_bytes()
    names = (Path(f"{stem}-{k}.png" if k > 1 else f"{stem}.png") for k in itertools.count(1))
    try:
        path = chosen or next(p for p in names if not p.exists() or p.read_bytes() == picture)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(picture)
    except OSError as error:
        message = f"The map cannot be written ({error.strerror}). Choose a place with --plot FILE."
        if chosen:
            raise InputError(f"{chosen}: {message}") from error
        common.warn([message])
        return None
    return path
