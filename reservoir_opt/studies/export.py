"""Hand a run on: as a report, and as files for other programs."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path

from reservoir_opt.errors import InputError
from reservoir_opt.files import replacing, require_closed, unused_path
from reservoir_opt.runs.folder import JOURNAL
from reservoir_opt.runs.load import load_run
from reservoir_opt.runs.run import Run

RunLike = Run | str | PathLike[str]

FILES = {
    "schedule": "PLAN.SCH",
    "workbook": "plan.xlsx",
    "history": "convergence.csv",
    "deck": "PLAN.DATA",
}


def write_report(
    run: RunLike, *, out: str | PathLike[str] | None = None, overwrite: bool = False
) -> Path:
    """Write `report.html`, `convergence.png` and `field.png`, and return the page's path.

    `run` is a run or its folder, and may be in progress. In its own folder, the default, the three
    files are renewed. In another folder, `out`, only `overwrite` replaces them.
    """
    from reservoir_opt.report.write import FILES, write_outputs

    run = _as_run(run)
    folder = _folder_of(run) if out is None else _as_folder(out, FILES)
    if run.folder is None or folder.resolve() != run.folder.resolve() or _is_borrowed(folder):
        require_free([folder / name for name in FILES], overwrite)
    with writing_to(folder):
        return write_outputs(run, folder)


def export_run(
    run: RunLike, *, out: str | PathLike[str] | None = None, overwrite: bool = False
) -> dict[str, Path]:
    """Write the best plan and the convergence for other programs, and return the files.

    The keys are "schedule" (an Eclipse include), "workbook", "history" (CSV) and, unless the case
    is a user's own deck, "deck". They go to `out`, by default a new folder `export` in the run's.
    Only `overwrite` replaces files that exist.
    """
    from reservoir_opt.export.schedule import write_deck, write_schedule
    from reservoir_opt.export.tables import write_history
    from reservoir_opt.export.workbook import write_workbook

    run = _as_run(run)
    folder = _folder_of(run) / "export" if out is None else _as_folder(out, FILES.values())
    if out is None and not overwrite:
        folder = unused_path(folder)
    paths = {kind: folder / name for kind, name in FILES.items()}
    if run.case.model.deck_path:
        del paths["deck"]
    require_free(paths.values(), overwrite)
    inputs = {source.resolve() for source in run.case.sources}
    for path in paths.values():
        if path.resolve() in inputs:
            raise InputError(f"The case reads {path}. Choose another folder with --out.")

    # No file gets its name until all are complete, so the set never mixes two plans.
    with writing_to(folder), ExitStack() as stack:
        require_closed(paths.values())
        drafts = {kind: stack.enter_context(replacing(path)) for kind, path in paths.items()}
        write_schedule(run.case, run.plan, drafts["schedule"], run.best.warnings)
        write_workbook(run, drafts["workbook"])
        write_history(run, drafts["history"])
        if "deck" in drafts:
            write_deck(run.case, run.plan, drafts["deck"])
    return paths


def require_free(paths: Iterable[Path], overwrite: bool) -> None:
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Move it, or choose another place with --out.")
        if path.exists() and not overwrite:
            raise InputError(
                f"{path} exists. Choose another place with --out, or replace it with --overwrite."
            )


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Make the folder, and word a refusal to write there as something the user can mend."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except (PermissionError, FileExistsError, NotADirectoryError) as error:
        raise InputError(
            f"Cannot write in {folder} ({error.strerror}). Close any program that has one of its "
            "files open, or choose another place with --out."
        ) from error


def _is_borrowed(folder: Path) -> bool:
    """Whether a run's `.h5` file only lies there, among files that may be the user's."""
    page = folder / "report.html"
    has_our_page = page.is_file() and b"reservoir-opt" in page.read_bytes()
    return not has_our_page and not (folder / JOURNAL).exists()


def _as_run(run: RunLike) -> Run:
    return run if isinstance(run, Run) else load_run(run)


def _as_folder(out: str | PathLike[str], names: Iterable[str]) -> Path:
    """`--out report.html` would make a folder of that name."""
    folder = Path(out)
    if (
        folder.suffix.lower() in {Path(name).suffix.lower() for name in names}
        and not folder.exists()
    ):
        raise InputError(f"{folder} is a file's name. Give --out a folder: several files go in it.")
    return folder


def _folder_of(run: Run) -> Path:
    if run.folder is None:
        raise InputError("This run was kept in memory and has no folder. Name one with `out`.")
    return run.folder
