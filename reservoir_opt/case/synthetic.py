"""Seeded fields of the paper's kind: square patterns of 4 injectors and 9 producers.

The paper publishes no rock, fluids or prices. The example `small` gives those, by our choice.
The manual of 0.1.0 has users import `write_pattern_case` from here, so it must stay.
"""

import itertools
import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from reservoir_opt.case.examples import shipped_cases
from reservoir_opt.case.load import CASE_FILE
from reservoir_opt.readers.tables import write_csv
from simulators.model import Floats

_PATTERN_SIDE = 500.0  # m, or as near as cells of whole metres come
_MEDIAN_PERMEABILITY = 200.0  # mD
_LOG_SPREAD = 0.9  # standard deviation of ln k
_SMOOTHING = 60.0  # m
_INJECTORS, _PRODUCERS = (0.3, 0.7), (0.1, 0.5, 0.9)  # shares of the side, along x and along y


def write_pattern_case(
    folder: Path,
    *,
    patterns: tuple[int, int] = (2, 2),
    sealed: bool = True,
    seed: int = 1,
    pattern_cells: int = 25,
    periods: Sequence[float] = (1825,),
    budget: int = 3000,
    method: str = "auto",
    name: str = "patterns",
) -> Path:
    """Write a case of `patterns` along x and y, each `pattern_cells` wide, and give its file.

    One row of cells lies between neighbours. It is no reservoir if they are `sealed`; the rock
    is otherwise the same either way.
    """
    cell = round(_PATTERN_SIDE / pattern_cells, 0) or 1.0
    pitch = pattern_cells + 1
    shape = (patterns[1] * pitch - 1, patterns[0] * pitch - 1)
    permeability = _MEDIAN_PERMEABILITY * np.exp(_LOG_SPREAD * _smooth_noise(shape, cell, seed))
    if sealed:
        permeability[pattern_cells::pitch] = permeability[:, pattern_cells::pitch] = 0.0
    folder.mkdir(parents=True, exist_ok=True)
    np.savetxt(folder / "permx.csv", permeability, fmt="%.4g", delimiter=",")
    write_csv(
        folder / "wells.csv", ("name", "type", "x", "y"), _wells(patterns, pattern_cells, cell)
    )
    text = (shipped_cases() / "small" / CASE_FILE).read_text(encoding="utf-8")
    own = {"name": name, "cell_size": [cell, cell, 10.0], "periods": list(periods)}
    for key, value in (own | {"method": method, "budget": budget}).items():
        (line,) = re.findall(rf"(?m)^{key} = [^#\n]*[^#\s]", text)
        text = text.replace(line, f"{key} = {json.dumps(value, ensure_ascii=False)}")
    (folder / CASE_FILE).write_text(text, encoding="utf-8")
    return folder / CASE_FILE


def _smooth_noise(shape: tuple[int, int], cell: float, seed: int) -> Floats:
    """White noise under a Gaussian filter, with mean 0 and variance 1."""
    width = _SMOOTHING / cell
    reach = int(3 * width) + 1
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    kernel /= np.linalg.norm(kernel)
    noise = np.random.default_rng(seed).standard_normal(np.add(shape, 2 * reach))
    for axis in (0, 1):
        noise = np.apply_along_axis(np.convolve, axis, noise, kernel, "valid")
    return noise


def _wells(
    patterns: tuple[int, int], pattern_cells: int, cell: float
) -> Iterator[tuple[object, ...]]:
    def position(pattern: int, share: float) -> str:
        cells = pattern * (pattern_cells + 1) + int(share * pattern_cells) + 0.5
        return f"{cells * cell:.8g}"

    corners = itertools.product(range(patterns[1]), range(patterns[0]))
    for pattern, (row, column) in enumerate(corners, 1):
        for kind, shares in (("injector", _INJECTORS), ("producer", _PRODUCERS)):
            for number, (up, across) in enumerate(itertools.product(shares, shares), 1):
                name = f"{kind[0].upper()}{pattern:02d}-{number}"
                yield name, kind, position(column, across), position(row, up)
