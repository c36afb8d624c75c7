"""`reservoir-opt compare`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from reservoir_opt.cli.common import AsJson, Debug, emit, option, replaces, warn
from reservoir_opt.files import unused_path
from reservoir_opt.wording import counted, money

DEFAULT_CHART = Path("comparison.png")


def command(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="Run folders, or folders of runs.")
    ],
    out: Annotated[
        Path | None,
        option(
            "FILE", "The chart: .png, .svg or .pdf. Default: comparison.png, numbered if taken."
        ),
    ] = None,
    overwrite: Annotated[bool, replaces("the chart if it exists")] = False,
    log: Annotated[
        bool, typer.Option("--log", help="Put the simulations on a logarithmic axis.")
    ] = False,
    as_json: AsJson = False,
    debug: Debug = False,
) -> None:
    """Overlay the convergence of runs, with the median and the range where seeds repeat."""
    from reservoir_opt.studies.compare import compare_runs

    chart = out or (DEFAULT_CHART if overwrite else unused_path(DEFAULT_CHART))
    comparison = compare_runs(folders, out=chart, overwrite=overwrite, log=log)
    curves = [
        {
            "label": curve.label,
            "runs": curve.runs,
            "simulations": int(curve.simulations[-1]),
            "median_npv": float(curve.median[-1]),
            "lowest_npv": float(curve.lowest[-1]),
            "highest_npv": float(curve.highest[-1]),
        }
        for curve in comparison.curves
    ]
    warn(comparison.warnings)
    emit(as_json, {"chart": str(chart), "curves": curves}, [*map(_line, curves), f"Wrote {chart}"])


def _line(curve: dict[str, Any]) -> str:
    line = f"{curve['label']}: {money(curve['median_npv'])}"
    line += f" after {counted(curve['simulations'], 'simulation')}"
    if curve["runs"] == 1:
        return line
    spread = f"{money(curve['lowest_npv'])} to {money(curve['highest_npv'])}"
    return f"{line} (median of {curve['runs']} runs, from {spread})"
