"""The pictures and the page in a run folder."""

from pathlib import Path

from reservoir_opt.files import replacing
from reservoir_opt.report import charts, style, time_charts
from reservoir_opt.report.history_charts import match_figure
from reservoir_opt.report.maps import field_map
from reservoir_opt.report.maps.connectivity import connectivity_figure
from reservoir_opt.report.maps.cross_section import cross_section_figure
from reservoir_opt.report.page import Picture, render_page
from reservoir_opt.results.history_match import history_match
from reservoir_opt.runs.run import Run

FILES = ("convergence.png", "field.png", "report.html")
_WORST_WELLS = 4  # the page draws the others by its script


@style.plotting()
def write_outputs(run: Run, folder: Path) -> Path:
    """Write `convergence.png`, `field.png` and `report.html`, and return the page's path."""
    match = history_match(run.case, run.best.productions)
    figures = {
        "history": match_figure(match, _WORST_WELLS) if match else None,
        "convergence": charts.convergence_figure(run),
        "field": field_map.field_figure(run),
        "remaining_oil": field_map.remaining_oil_figure(run),
        "cross_section": cross_section_figure(run.best),
        "connectivity": connectivity_figure(run),
        "realizations": charts.realizations_figure(run),
        "predictions": charts.predictions_figure(run),
        "tradeoff": charts.tradeoff_figure(run),
        **time_charts.field_figures(run),
    }
    pictures = {name: Picture(f, style.render(f)) for name, f in figures.items() if f is not None}
    page = render_page(run, pictures).encode(errors="replace")  # a path may not be valid text
    contents = (pictures["convergence"].png, pictures["field"].png, page)
    for name, content in zip(FILES, contents, strict=True):
        with replacing(folder / name) as temporary:
            temporary.write_bytes(content)
    return folder / FILES[-1]
