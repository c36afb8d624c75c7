"""`reservoir-opt resume`."""

from typing import Annotated

import typer

from reservoir_opt.cli import common, run_options
from reservoir_opt.cli.progress import progress_bar

NewBudget = Annotated[
    int | None, typer.Option(help="A new total of simulations, to extend a finished run.")
]


def command(
    folder: common.RunPath,
    budget: NewBudget = None,
    verify: run_options.Verify = None,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    as_json: common.AsJson = False,
    debug: common.Debug = False,
) -> None:
    """Continue a run that was stopped, or extend a finished one."""
    from reservoir_opt.cli.summaries import run_json, run_lines
    from reservoir_opt.studies.optimize import resume

    with run_options.resumable(folder, as_json), progress_bar() as progress:
        run = resume(
            folder,
            budget=budget,
            verify=verify,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    common.warn(run.best.warnings)
    common.emit(as_json, run_json(run), run_lines(run))
