"""The look of every plot, and how one becomes a file.

Figures are made without pyplot, so they need no screen and leave a notebook's own plots alone.
"""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.legend import Legend
from matplotlib.ticker import FuncFormatter
from numpy.typing import ArrayLike

from reservoir_opt.files import replacing

# Hues from Okabe and Ito's set for colour-blind readers. Oil is green and water is blue.
INK = "#1d242b"
MUTED = "#66707a"
FAINT = "#e3e6e9"
BLUE = "#0072b2"
SKY = "#56b4e9"
GREEN = "#00805e"
ORANGE = "#e69f00"
VERMILLION = "#d55e00"
PURPLE = "#cc79a7"
SERIES = (BLUE, VERMILLION, GREEN, PURPLE, ORANGE, SKY, INK)

DPI = 144
_WIDE_FONTS = ("Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC")


@cache
def _settings() -> dict[str, Any]:
    installed = {font.name for font in fontManager.ttflist}
    return {
        "text.parse_math": False,  # a well may be called $x_1$
        "font.family": ["DejaVu Sans", *(name for name in _WIDE_FONTS if name in installed)],
        "font.size": 9.5,
        "text.color": INK,
        "figure.dpi": DPI,
        "axes.titlesize": 11,
        "axes.titlelocation": "left",
        "axes.labelcolor": INK,
        "axes.edgecolor": MUTED,
        "axes.linewidth": 0.7,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "axes.formatter.useoffset": False,
        "grid.color": FAINT,
        "xtick.color": MUTED,
        "ytick.color": MUTED,
        "lines.linewidth": 1.8,
        "legend.frameon": False,
        "legend.fontsize": 9,
        "legend.borderpad": 0,
        "legend.handlelength": 1.6,
        "legend.handletextpad": 0.5,
        "legend.columnspacing": 1.3,
        "pdf.fonttype": 42,
    }


@contextmanager
def plotting() -> Iterator[None]:
    """Our style in place of the user's. Draw and save within it; it also works as a decorator."""
    with matplotlib.style.context(["default", _settings()]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a box shows it well enough
        yield


def place(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Axes at a position in inches. Automatic layout would draw the figure twice."""
    across, up = figure.get_size_inches()
    return figure.add_axes((left / across, bottom / up, width / across, height / up))


def chart(width: float = 5.4, height: float = 3.3, top: float = 0.4) -> tuple[Figure, Axes]:
    """One set of axes, with `top` inches above them for a legend or a title."""
    figure = Figure(figsize=(width, height))
    axes = place(figure, 0.9, 0.52, width - 1.15, height - 0.52 - top)
    axes.grid(axis="y")
    axes.yaxis.set_major_formatter(plain_numbers())
    return figure, axes


def plain_numbers() -> FuncFormatter:
    """Ticks such as 12,500 and 0.25, never an offset or a power of ten."""
    return FuncFormatter(lambda value, _: f"{round(value, 9) + 0.0:,.10g}".replace("-", "−"))


def money_scale(amounts: ArrayLike) -> tuple[float, str]:
    """The divisor and the unit for an axis that shows these amounts."""
    return (1e6, "M$") if np.any(np.abs(amounts) >= 1e5) else (1.0, "$")


def legend(axes: Axes, handles: Sequence[Artist], labels: Sequence[str], **options: Any) -> Legend:
    """A legend, by default in a row above the axes, that shows each label as given."""
    above: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": len(handles)}
    box = axes.legend(handles, ["-"] * len(handles), **(above | options))
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set_text(label)  # matplotlib would drop a label such as _a
    return box


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def render(figure: Figure, kind: str = "png") -> bytes:
    """The figure as the content of a "png", "svg" or "pdf" file."""
    content = io.BytesIO()
    options: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if kind == "png" else {}
    figure.savefig(content, format=kind, **options)  # level 3 takes half the default's time
    return content.getvalue()


def save(figure: Figure, path: Path) -> None:
    """Write the figure in the format that the path's suffix names."""
    with replacing(path) as temporary:
        temporary.write_bytes(render(figure, path.suffix[1:].lower()))
