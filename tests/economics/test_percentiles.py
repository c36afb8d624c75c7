import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reservoir_opt.results.risk import percentile

VALUES = st.lists(st.integers(-1000, 1000), min_size=1, max_size=12, unique=True)
SHARES = st.sampled_from([0.1, 0.5, 0.9])


@given(VALUES, SHARES)
def test_equal_weights_give_hazens_percentile(values, share):
    found = percentile(values, [1 / len(values)] * len(values), share)
    assert found == pytest.approx(np.quantile(values, share, method="hazen"), abs=1e-9)


@given(VALUES, SHARES, st.data())
def test_a_weight_means_the_same_as_copies(values, share, data):
    counts = np.array([data.draw(st.integers(1, 20)) for _ in values])
    copies = np.repeat(values, counts)
    as_copies = percentile(copies, np.full(len(copies), 1 / len(copies)), share)
    assert percentile(values, counts / counts.sum(), share) == pytest.approx(as_copies, abs=1e-6)


def test_an_unlikely_low_case_does_not_move_the_tenth_percentile():
    assert percentile([47.0, 5.0], [0.95, 0.05], 0.1) == 47.0
