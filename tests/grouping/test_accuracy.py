import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reservoir_opt.errors import InputError
from reservoir_opt.grouping.accuracy import grouping_accuracy


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=1, max_size=20))
def test_measures_equal_the_papers_matrix_formulas(labels):
    found, true = np.array(labels).T
    theta, ideal = found[:, None] == found, true[:, None] == true
    accuracy = grouping_accuracy(*([np.flatnonzero(x == k) for k in set(x)] for x in (found, true)))
    assert accuracy.lost == pytest.approx(np.mean(ideal & ~theta))
    assert accuracy.surplus == pytest.approx(np.mean(theta & ~ideal))
    assert accuracy.overall == pytest.approx(np.mean(theta == ideal))


@pytest.mark.parametrize(
    ("found", "message"), [([["a"]], "'b' is in only one"), ([["a", "b"], ["b"]], "in two groups")]
)
def test_groupings_must_be_partitions_of_the_same_members(found, message):
    with pytest.raises(InputError, match=message):
        grouping_accuracy(found, [["a", "b"]])
