"""A study's folder: its table, its chart, its failures' logs and its re-optimized runs."""

import re
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from reservoir_opt.errors import InputError
from reservoir_opt.evaluation.failures import LOGS
from reservoir_opt.files import replacing, require_closed, unused_path
from reservoir_opt.readers.tables import write_csv
from reservoir_opt.runs.folder import LOCK, clear, holding, holds_a_run, is_held, run_files
from reservoir_opt.what_if.result import Effect, ScenarioResult, WhatIf
from reservoir_opt.what_if.standard_studies import InfillMap, PriceTornado, StandardStudy, WellWorth

TABLE, CHART, RUNS = "whatif.csv", "whatif.png", "reoptimized"
_VOLUMES = ("oil_change", "water_produced_change", "water_injected_change")


def run_folder(folder: Path, number: int) -> Path:
    """Where a scenario is re-optimized. The base case is number 0."""
    return folder / RUNS / (f"scenario-{number}" if number else "base")


def spare_folder(run: Path) -> Path:
    """Where a run's successor is made. It lies beside it, so that relative paths hold for both."""
    return run.with_name(f"{run.name}-again")


def swap_in(spare: Path, run: Path) -> None:
    """Put the run in `spare` in the place of the one in `run`, which goes only after that."""
    if is_held(run):
        raise InputError(f"{run} is in use by another process, so the new run is in {spare}.")
    former = unused_path(run.with_name(f"{run.name}-former"))
    try:
        run.rename(former)
        spare.rename(run)
    finally:
        if not run.exists():
            former.rename(run)
    _remove_run(former)
    for path in former.glob("*"):  # the user's own
        if not (run / path.name).exists():
            path.rename(run / path.name)
    with suppress(OSError):
        former.rmdir()


def _remove_run(run: Path) -> None:
    with holding(run):
        clear(run)
    (run / LOCK).unlink(missing_ok=True)
    with suppress(OSError):
        run.rmdir()


def log_path(folder: Path, number: int) -> Path:
    return folder / LOGS / f"scenario-{number}.log"


def prepare(folder: Path, overwrite: bool) -> None:
    """Make the folder, before any time goes into simulations. Only a study's own files go."""
    try:
        files = [folder / TABLE, folder / CHART, *_named(folder / LOGS, r"scenario-\d+\.log")]
        earlier = [path for path in (*files, folder / RUNS) if path.exists()]
        if earlier and not overwrite:
            raise InputError(
                f"{earlier[0]} is there already. "
                "Choose another folder with --out, or replace the study with --overwrite."
            )
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        runs = _named(folder / RUNS, r"(base|scenario-\d+)(-again)?")
        require_closed([*files, *(path for run in runs for path in run_files(run))])
        for run in filter(holds_a_run, runs):
            _remove_run(run)
        for path in files:
            path.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written to ({error.strerror}). Choose another folder with --out."
        ) from error


def _named(folder: Path, pattern: str) -> list[Path]:
    return [path for path in folder.glob("*") if re.fullmatch(pattern, path.name)]


def write_results(result: WhatIf, study: StandardStudy | None, folder: Path) -> None:
    rows = [_row(rank, scenario, result) for rank, scenario in enumerate(result.ranked, 1)]
    with replacing(folder / TABLE) as temporary:
        write_csv(temporary, list(rows[0]), (list(row.values()) for row in rows))
    for scenario in result.scenarios:
        if scenario.log:
            path = log_path(folder, scenario.number)
            path.parent.mkdir(exist_ok=True)
            path.write_text(f"{scenario.error}\n\n{scenario.log}", "utf-8", errors="replace")
    _draw(result, study, folder / CHART)


def _row(rank: int, scenario: ScenarioResult, result: WhatIf) -> dict[str, object]:
    x, y = scenario.position or (None, None)
    row: dict[str, object] = {"rank": rank if scenario.held else None, "scenario": scenario.name}
    row |= _figures(scenario.held)
    if result.base_reoptimized:
        row |= {f"reoptimized_{key}": v for key, v in _figures(scenario.reoptimized).items()}
    return row | {
        "cost": scenario.cost,
        "x": x,
        "y": y,
        "volume_unit": result.base.case.units.volume.replace("³", "3"),
        "number": scenario.number,
        "notes": " ".join(scenario.notes),
        "error": scenario.error,
        **{key: getattr(scenario.held, key, None) for key in ("payback_years", "cvar_change")},
    }


def _figures(effect: Effect | None) -> dict[str, object]:
    wells = effect.most_affected if effect else {}
    return {
        **{key: getattr(effect, key, None) for key in ("npv", "npv_change", *_VOLUMES)},
        "npv_change_low": effect and min(effect.realization_changes),
        "npv_change_high": effect and max(effect.realization_changes),
        "most_affected": "; ".join(f"{name} ({change:+.0f})" for name, change in wells.items()),
    }


def _draw(result: WhatIf, study: StandardStudy | None, path: Path) -> None:
    from reservoir_opt.report import whatif_charts as charts

    def bar(scenario: ScenarioResult, label: str, sign: float = 1.0) -> charts.Bar:
        held, again = scenario.held, scenario.reoptimized
        return charts.Bar(
            label,
            sign * held.npv_change if held else None,
            sign * again.npv_change if again else None,
            tuple(sign * change for change in held.realization_changes) if held else (),
        )

    case = result.base.case
    if isinstance(study, PriceTornado):
        bars = [bar(s, s.name.split()[0].replace("_", " ").capitalize()) for s in result.scenarios]
        pairs = list(zip(bars[::2], bars[1::2], strict=True))
        charts.draw_tornado(pairs, study.swing, result.base_npv, path)
    elif isinstance(study, InfillMap):
        _draw_infill(result, study, path)
    elif isinstance(study, WellWorth):
        running = [s for s in result.ranked if result.base.plan[s.number - 1].any()]
        bars = [bar(s, case.wells[s.number - 1].name, -1.0) for s in running or result.ranked]
        charts.draw_ranking(bars, "Worth: NPV lost by shutting the well", result.base_npv, path)
    else:
        bars = [bar(scenario, scenario.name) for scenario in result.ranked]
        charts.draw_ranking(bars, "Change in NPV", result.base_npv, path)


def _draw_infill(result: WhatIf, study: InfillMap, path: Path) -> None:
    from reservoir_opt.report.maps.infill import draw_infill

    case, again = result.base.case, result.base_reoptimized is not None
    effects = (s.reoptimized if again else s.held for s in result.scenarios)
    worth = np.array([effect.npv_change if effect else np.nan for effect in effects])
    places = np.array([scenario.position for scenario in result.scenarios])
    ground = study._ground(case) if study.candidates is None else None
    draw_infill(case, places, worth, ground, study.type + " (re-optimized)" * again, path)
