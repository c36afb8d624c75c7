"""`reservoir-opt match`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from reservoir_opt.cli import common, run_options
from reservoir_opt.cli.common import option, row
from reservoir_opt.cli.progress import progress_bar
from reservoir_opt.wording import counted, duration, fixed

if TYPE_CHECKING:
    from reservoir_opt.matching.blind_test import OilError
    from reservoir_opt.matching.result import Match


def command(
    case: common.CasePath,
    out: Annotated[Path, option("DIR", "The folder for the matched case and its report.")],
    realizations: Annotated[int | None, option("N", "How many to write. Default: 20.")] = None,
    members: Annotated[int, option("N", "The size of the ensemble that is fitted.")] = 100,
    seed: run_options.Seed = None,
    workers: common.Workers = None,
    as_json: common.AsJson = False,
    debug: common.Debug = False,
) -> None:
    """Fit a case from maps to its production history."""
    from reservoir_opt.matching.study import match

    with progress_bar() as progress:
        result = match(
            case,
            out,
            realizations=realizations,
            members=members,
            seed=seed,
            workers=workers,
            progress=progress,
        )
    common.warn(result.warnings)
    common.emit(as_json, vars(result), _lines(result))


def _lines(result: "Match") -> Iterator[str]:
    yield row("Error in the oil", f"{'Field':>23}{'By well':>9}")
    yield row("Whole history", _errors("before", result.before))
    yield row("", _errors("matched", result.after))
    if blind := result.blind_test:
        yield row("Blind test", _errors("not matched", blind.unmatched))
        yield row(f"from {blind.start}", _errors("decline curve", blind.decline_curve))
        yield row("", _errors("matched", blind.matched))
    changes = (f"{name} {c.before:.3g} to {c.mean:.3g}" for name, c in result.changes.items())
    yield row("Changed", "\n".join(changes))
    yield row("Simulations", f"{result.simulations:,}, in {duration(result.seconds)}")
    yield row("Case", f"{result.case}, with {counted(result.realizations, 'realization')}")
    yield row("Report", str(result.report))


def _errors(title: str, error: "OilError") -> str:
    return f"{title:<15}{fixed(100 * error.field, 1, True):>7}%{fixed(100 * error.by_well, 1):>8}%"
