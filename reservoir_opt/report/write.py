"""The pictures and the page in a run folder."""

from pathlib import Path

from reservoir_opt.report import style
from reservoir_opt.report.charts import convergence_figure
from reservoir_opt.report.field_map import field_figure
from reservoir_opt.results.run import Run


@style.plotting()
def write_outputs(run: Run, folder: Path) -> None:
    """Write `convergence.png` and `field.png`."""
    style.save(convergence_figure(run), folder / "convergence.png")
    style.save(field_figure(run), folder / "field.png")
