"""Every well can be seen and told apart on a map."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from report.samples import as_deck, sample_case

from reservoir_opt.report import style
from reservoir_opt.report.maps.basemap import Basemap


def with_wells(case, wells):
    model = replace(case.model, wells=tuple(wells))
    return replace(case, realizations=(replace(case.realizations[0], model=model),))


def crowded(seed):
    """Wells of a few platforms, one of them in the field's corner."""
    random, case = np.random.default_rng(seed), sample_case(patterns=(2, 2))
    platforms = np.array([[10.0, 10.0], *random.uniform(0, 1020, (3, 2))])
    places = platforms[random.integers(0, 4, 52)] + random.integers(0, 2, (52, 2)) * 6
    wells = (replace(w, x=x, y=y) for w, (x, y) in zip(case.wells, places, strict=True))
    return with_wells(case, wells)


@pytest.mark.parametrize("case", [*map(crowded, range(3)), sample_case(patterns=(4, 3))])
@style.plotting()
def test_no_symbol_or_name_hides_another(case):
    basemap = Basemap(case, all_names=True)
    basemap.wells()
    basemap.names()

    axes, renderer = basemap.axes, FigureCanvasAgg(basemap.figure).get_renderer()
    assert sorted(text.get_text() for text in axes.texts) == sorted(w.name for w in case.wells)
    boxes = [text.get_window_extent(renderer) for text in axes.texts]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    drawn = [c.get_offsets() for c in axes.collections if hasattr(c, "get_sizes")]
    symbols = axes.transData.transform(np.concatenate(drawn))
    assert len(symbols) == len(case.wells)
    assert not any(box.count_contains(symbols) for box in boxes)
    gaps = np.linalg.norm(symbols[:, None] - symbols, axis=2) + 1e9 * np.eye(len(symbols))
    assert gaps.min() > 0.69 * basemap.symbol_size * style.DPI / 72


@style.plotting()
def test_without_a_grid_the_axes_count_cells():
    case = as_deck(sample_case(), Path("FIELD.DATA"))
    basemap = Basemap(with_wells(case, (replace(w, x=w.i + 0.5, y=w.j + 0.5) for w in case.wells)))

    axes = basemap.axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Cell number I", "Cell number J")
    numbers = [int(label.get_text()) for label in axes.get_xticklabels()]
    assert len(numbers) > 1 and (axes.get_xticks() + 0.5).tolist() == numbers


@style.plotting()
def test_a_field_too_dense_for_all_its_names_has_a_sample():
    basemap = Basemap(sample_case(patterns=(20, 8)), all_names=True)

    assert 20 < basemap.names() == len(basemap.axes.texts) < 200
