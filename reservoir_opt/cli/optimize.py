"""`reservoir-opt optimize`."""

import statistics
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reservoir_opt.cli import common, run_options
from reservoir_opt.cli.common import row
from reservoir_opt.cli.progress import progress_bar
from reservoir_opt.wording import money

if TYPE_CHECKING:
    from reservoir_opt.case.case import Case
    from reservoir_opt.runs.run import Run

Method = Annotated[
    str | None, common.option("auto|ccfr|paper", "Default: the case's, or else auto.")
]
GroupOptimizer = Annotated[
    str | None,
    common.option("sansde|cmaes", "The search within a group, for --method ccfr or paper."),
]
GuideFlag = Annotated[
    str | None,
    common.option(
        "builtin|none",
        "For auto on Flow: the simulator that searches between Flow's runs. "
        "Default: the case's, or else builtin.",
    ),
]
Out = Annotated[Path | None, common.option("DIR", "The run folder. Default: runs/CASE-NAME.")]
Overwrite = Annotated[bool, common.replaces("a run in that folder. Other files stay")]
Repeats = Annotated[
    int,
    typer.Option(min=1, max=1000, help="Runs with successive seeds, as DIR/seed-N, to compare."),
]


def command(
    case: common.CasePath,
    method: Method = None,
    grouping: run_options.Grouping = None,
    group_optimizer: GroupOptimizer = None,
    budget: run_options.Budget = None,
    seed: run_options.Seed = None,
    noise: run_options.Noise = None,
    simulator: common.SimulatorOption = None,
    guide: GuideFlag = None,
    verify: run_options.Verify = None,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    out: Out = None,
    overwrite: Overwrite = False,
    repeats: Repeats = 1,
    as_json: common.AsJson = False,
    debug: common.Debug = False,
) -> None:
    """Find the plan with the highest NPV, and write it with a report."""
    from reservoir_opt.runs.folder import default_folder, require_room
    from reservoir_opt.studies.inputs import as_case
    from reservoir_opt.studies.optimize import optimize

    loaded = as_case(
        case,
        simulator,
        method=method,
        grouping=grouping,
        group_optimizer=group_optimizer,
        budget=budget,
        seed=seed,
        noise=noise,
        guide=guide,
    )
    common.warn(loaded.warnings)
    common.warn(_flag_warnings(loaded, budget, group_optimizer, guide))
    top = out or default_folder(loaded.name, reuse=overwrite)
    seeds = range(loaded.settings.seed, loaded.settings.seed + repeats)
    folders = {seed: top / f"seed-{seed}" if repeats > 1 else top for seed in seeds}
    for folder in folders.values():
        require_room(folder, loaded.sources, overwrite)
    runs = []
    for run_seed, folder in folders.items():
        with run_options.resumable(folder, as_json), progress_bar() as progress:
            run = optimize(
                loaded,
                out=folder,
                seed=run_seed,
                verify=verify,
                workers=workers,
                scheduler=scheduler,
                overwrite=overwrite,
                progress=progress,
            )
        runs.append(run)
    _print(runs, as_json)


def _flag_warnings(
    case: "Case", budget: int | None, group_optimizer: str | None, guide: str | None
) -> Iterator[str]:
    from reservoir_opt.case.case import Settings

    if group_optimizer and not case.uses("group_optimizer"):
        yield "--group-optimizer has no effect without --method ccfr or paper."
    if guide and guide.lower() != "none" and not case.uses("guide"):
        yield "--guide has no effect here: only --method auto on Flow has a guide."
    if budget is None and case.is_guided and case.settings.budget == Settings.budget:
        yield (
            f"The run may take {Settings.budget:,} Flow runs, which is the default budget. A "
            "guided search needs about 10: give --budget, or `budget` under [optimizer]."
        )


def _print(runs: list["Run"], as_json: bool) -> None:
    from reservoir_opt.cli.summaries import run_json, run_lines

    best = max(runs, key=lambda run: run.best.objective)
    common.warn(best.best.warnings)
    result, lines = run_json(best), list(run_lines(best))
    if len(runs) > 1:
        result["runs"], lines = list(map(run_json, runs)), [*_repeat_lines(runs, best), *lines]
    common.emit(as_json, result, lines)


def _repeat_lines(runs: list["Run"], best: "Run") -> Iterator[str]:
    for run in runs:
        yield row(f"Seed {run.case.settings.seed}", f"{money(run.npv)} in {run.folder}")
    yield row("Median", money(statistics.median(run.npv for run in runs)))
    yield f"\nThe best is seed {best.case.settings.seed}:"
