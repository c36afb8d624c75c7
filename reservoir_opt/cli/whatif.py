"""`reservoir-opt whatif`."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from reservoir_opt.cli import common
from reservoir_opt.cli import whatif_flags as flags
from reservoir_opt.cli.progress import progress_bar
from reservoir_opt.files import unused_path

DEFAULT_FOLDER = Path("whatif")

CaseOrRun = Annotated[
    Path, typer.Argument(metavar="CASE", help="A case file or its folder, or a run folder.")
]
Plan = Annotated[
    Path | None, common.option("FILE", "The base plan. Default: a run's best, a case's initial.")
]
Reoptimize = Annotated[
    bool, typer.Option("--reoptimize", help="Also optimize each scenario and the base case again.")
]
Budget = Annotated[
    int | None,
    typer.Option(min=1, help="Simulations for each re-optimization. Default: the case's."),
]
Method = Annotated[
    str | None, common.option("auto|ccfr|paper", "For --reoptimize. Default: the case's.")
]
Seed = Annotated[int | None, typer.Option(min=0, help="For --reoptimize. Default: the case's.")]
Out = Annotated[Path | None, common.option("DIR", "For the results. Default: whatif, whatif-2, …")]
Overwrite = Annotated[bool, common.replaces("a study in that folder. Other files stay")]


def command(
    case: CaseOrRun,
    more_wells: flags.MoreWells = None,
    plan: Plan = None,
    scenarios: flags.Scenarios = None,
    shut: flags.Shut = None,
    target: flags.Target = None,
    bhp_limit: flags.BhpLimit = None,
    convert: flags.Convert = None,
    drill: flags.Drill = None,
    price: flags.Price = None,
    together: flags.Together = False,
    from_period: flags.FromPeriod = None,
    well_type: flags.WellType = None,
    well_target: flags.WellTarget = None,
    cost: flags.Cost = None,
    well_worth: flags.WellWorth = False,
    tornado: flags.Tornado = False,
    swing: flags.Swing = None,
    infill_map: flags.InfillMap = False,
    candidates: flags.Candidates = None,
    spacing: flags.Spacing = None,
    clearance: flags.Clearance = None,
    reoptimize: Reoptimize = False,
    budget: Budget = None,
    method: Method = None,
    seed: Seed = None,
    simulator: common.SimulatorOption = None,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: common.AsJson = False,
    debug: common.Debug = False,
) -> None:
    """Rank changes to the wells, the plan or the prices by their effect on the NPV.

    Each of --shut, --target, --bhp-limit, --convert, --drill and --price is one scenario, and
    may be repeated. --well-worth, --tornado and --infill-map are whole studies.
    """
    asked = flags.scenarios_from(locals())
    from reservoir_opt.cli.whatif_summary import study_json, study_lines
    from reservoir_opt.what_if import whatif

    with _results_folder(out, overwrite) as folder, progress_bar() as progress:
        result = whatif(
            case,
            asked,
            plan=plan,
            reoptimize=reoptimize,
            budget=budget,
            method=method,
            seed=seed,
            simulator=simulator,
            workers=workers,
            scheduler=scheduler,
            out=folder,
            overwrite=overwrite,
            progress=progress,
        )
    common.warn(result.warnings)
    if failed := sum(scenario.error is not None for scenario in result.scenarios):
        common.warn([f"{failed:,} of {len(result.scenarios):,} scenarios failed."])
    common.emit(as_json, study_json(result), study_lines(result))


@contextmanager
def _results_folder(out: Path | None, overwrite: bool) -> Iterator[Path]:
    from reservoir_opt.what_if.outputs import TABLE

    folder = out or (DEFAULT_FOLDER if overwrite else _claim_folder())
    try:
        yield folder
    except KeyboardInterrupt:
        if (folder / TABLE).exists():
            print(f"The scenarios so far are in {folder / TABLE}.", file=sys.stderr)
        raise
    finally:
        if not out:
            with suppress(OSError):
                folder.rmdir()  # only if bad input left it empty


def _claim_folder() -> Path:
    """A new folder here, which a study started at the same moment does not get too."""
    for _ in range(100):
        try:
            (folder := unused_path(DEFAULT_FOLDER)).mkdir()
        except FileExistsError:
            continue
        except OSError:
            break
        return folder
    folder = Path(tempfile.mkdtemp(prefix="whatif-"))
    common.warn([f"This folder cannot be written to, so the results go to {folder}."])
    return folder
