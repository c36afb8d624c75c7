import numpy as np
import pytest
from report.samples import sample_run
from scipy import sparse

from reservoir_opt.report import style
from reservoir_opt.report.maps.connectivity import connectivity_figure, strongest_links


def links_of(influence):
    pairs, strengths = strongest_links(sparse.csr_array(influence))
    return dict(zip(map(tuple, pairs.tolist()), strengths, strict=True))


def test_links_keep_the_stronger_direction_and_each_wells_best_few():
    influence = np.eye(6)
    influence[:5, :5] = 0.5
    influence[0, 1], influence[4, :4], influence[:4, 4] = 0.9, [0.1, 0.2, 0.3, 0.4], 0.0
    links = links_of(influence)
    assert links[0, 1] == 0.9
    assert {pair for pair in links if 4 in pair or 5 in pair} == {(1, 4), (2, 4), (3, 4)}


def test_a_probed_well_is_no_hub_for_those_that_were_not():
    influence = np.zeros((9, 9))
    influence[0, 1:] = np.linspace(0.1, 0.8, 8)
    assert set(links_of(influence)) == {(0, 6), (0, 7), (0, 8)}


@pytest.mark.parametrize(
    ("probed", "strength", "drawn"),
    [(1, 0.4, False), (6, 0.4, False), (7, 0.4, True), (13, 1.0, False), (13, 0.0, False)],
)
def test_the_map_needs_half_the_wells_probed_and_links_that_differ(probed, strength, drawn):
    influence = np.zeros((13, 13))
    influence[:probed] = strength
    with style.plotting():
        figure = connectivity_figure(sample_run(influence=sparse.csr_array(influence)))
    assert (figure is not None) == drawn
