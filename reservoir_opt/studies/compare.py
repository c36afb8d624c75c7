"""Compare how runs converged."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from reservoir_opt.errors import InputError
from reservoir_opt.runs.folder import JOURNAL, RUN
from reservoir_opt.runs.load import load_run
from reservoir_opt.runs.run import Run
from reservoir_opt.studies.export import RunLike, require_free, writing_to

if TYPE_CHECKING:
    from reservoir_opt.report.comparison import Curve

FORMATS = (".png", ".svg", ".pdf")


@dataclass(frozen=True)
class Comparison:
    """One curve for each set of runs that differ only in their seed, in the order given."""

    curves: tuple["Curve", ...]
    warnings: tuple[str, ...]


def compare_runs(
    runs: RunLike | Iterable[RunLike],
    *,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    log: bool = False,
) -> Comparison:
    """Overlay the runs' convergence, with the median and the range where seeds repeat.

    `runs` holds runs, run folders, or folders of runs such as `optimize --repeats` makes.
    `out` is the chart to write, a .png, .svg or .pdf file, which only `overwrite` replaces.
    `log` puts its simulations on a logarithmic axis.
    """
    from reservoir_opt.report import style
    from reservoir_opt.report.comparison import comparison_figure, median_curve

    chart = None if out is None else _chart_path(Path(out), overwrite)
    sets = _sets_of_seeds(_load([runs] if isinstance(runs, Run | str | PathLike) else runs))
    curves = tuple(
        median_curve(label, [run.history for run in repeats])
        for label, repeats in zip(_labels([s[0] for s in sets]), sets, strict=True)
    )
    if chart:
        ensemble = all(len(repeats[0].case.realizations) > 1 for repeats in sets)
        with writing_to(chart.parent), style.plotting():
            style.save(comparison_figure(curves, ensemble, log), chart)
    return Comparison(curves, tuple(_warnings(sets)))


def _chart_path(path: Path, overwrite: bool) -> Path:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: give the chart a name that ends in {', '.join(FORMATS)}.")
    require_free([path], overwrite)
    return path


def _load(sources: Iterable[RunLike]) -> list[Run]:
    """Each run once, however often it is named."""
    runs: dict[Hashable, Run] = {}
    for source in sources:
        if isinstance(source, Run):
            runs.setdefault(source.folder.resolve() if source.folder else id(source), source)
            continue
        for path in _run_paths(Path(source)):
            if (key := (path.parent if path.name == RUN else path).resolve()) not in runs:
                runs[key] = load_run(path)
    if not runs:
        raise InputError("There is nothing to compare. Give one or more runs.")
    return list(runs.values())


def _run_paths(path: Path) -> list[Path]:
    """The runs anywhere within a folder that is not itself one."""
    if (path / RUN).exists() or (path / JOURNAL).exists():
        return [path]
    patterns = (f"{levels}{name}" for levels in ("*/", "*/*/") for name in (RUN, JOURNAL))
    return sorted({file.parent for pattern in patterns for file in path.glob(pattern)}) or [path]


def _sets_of_seeds(runs: Iterable[Run]) -> list[list[Run]]:
    sets = defaultdict(list)
    for run in runs:
        # An unfinished run would hold back the median of the finished ones.
        alone = id(run) if run.is_unfinished else None
        sets[_problem(run), *_traits(run).values(), alone].append(run)
    return list(sets.values())


def _problem(run: Run) -> Hashable:
    """Equal for runs of one problem. The case file's hash is not: it also holds the seed."""
    case = run.case
    arrays = (case.lower, case.upper, case.initial_plan, case.max_change, case.least_rate)
    content = tuple(None if array is None else array.tobytes() for array in arrays)
    return case.economics, case.caps, case.result_limits, content, f"{run.initial_npv:.6g}"


def _traits(run: Run) -> dict[str, str]:
    """What may tell two sets of runs apart, each as a label would word it."""
    settings = asdict(run.case.settings)
    del settings["seed"]
    traits = {"case": run.case.name, "method": settings.pop("method")}
    traits["simulator"] = f"on {run.case.simulator}"
    for name, value in settings.items():
        traits[name] = "" if value is None else f"{name.replace('_', ' ')} {value}"
    return traits | {"state": run.stop_reason if run.is_unfinished else ""}


def _labels(runs: Sequence[Run]) -> list[str]:
    """The method and whatever else differs, then the folder where that is not enough."""
    traits = [_traits(run) for run in runs]
    telling = [
        name
        for name in traits[0]
        if name in ("method", "state") or len({own[name] for own in traits}) > 1
    ]
    labels = [", ".join(own[name] for name in telling if own[name]) for own in traits]
    return [
        f"{label}: {run.folder or f'run {number}'}" if labels.count(label) > 1 else label
        for number, (label, run) in enumerate(zip(labels, runs, strict=True), start=1)
    ]


def _warnings(sets: Sequence[Sequence[Run]]) -> Iterator[str]:
    problems = defaultdict(set)
    for first, *_ in sets:
        problems[first.case.simulator].add(_problem(first))
    if any(len(distinct) > 1 for distinct in problems.values()):
        yield "The runs differ in field, prices, limits or initial plan, not only in their search."
    if any(len({run.case.settings.seed for run in repeats}) < len(repeats) for repeats in sets):
        yield "Some runs share all their settings and their seed, so the range looks too narrow."
