"""`reservoir-opt group`."""

from reservoir_opt.cli import common, run_options
from reservoir_opt.cli.common import row
from reservoir_opt.cli.progress import progress_bar


def command(
    case: common.CasePath,
    grouping: run_options.Grouping = None,
    budget: run_options.Budget = None,
    seed: run_options.Seed = None,
    noise: run_options.Noise = None,
    simulator: common.SimulatorOption = None,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    as_json: common.AsJson = False,
    debug: common.Debug = False,
) -> None:
    """Find which wells interact, without optimizing."""
    from reservoir_opt.cli.summaries import group_sizes
    from reservoir_opt.studies.group import group
    from reservoir_opt.studies.inputs import as_case

    loaded = as_case(case, simulator, grouping=grouping, budget=budget, seed=seed, noise=noise)
    common.warn(loaded.warnings)
    with run_options.keeping_log(), progress_bar() as progress:
        found = group(loaded, workers=workers, scheduler=scheduler, progress=progress)
    result = common.picked(found, "groups simulations grouping complete notes")
    lines = [
        *(row(f"Group {k}", ", ".join(names)) for k, names in enumerate(found.groups, 1)),
        row("Groups", group_sizes(found.groups)),
        row("Simulations", f"{found.simulations:,}, by {found.grouping}"),
        *(row("Note", note) for note in found.notes),
    ]
    common.emit(as_json, result, lines)
