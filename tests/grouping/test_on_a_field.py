import pytest
from pattern_fields import pattern_case

from reservoir_opt.studies.group import group


@pytest.mark.parametrize("method", ["tspdg", "spdg", "rdg", "fii", "dg2"])
def test_the_npv_alone_reveals_sealed_patterns(method):
    case = pattern_case(patterns=(2, 1), pattern_cells=10, periods=(365, 365))
    found = group(case, grouping=method, workers=1)
    patterns = [{name[1:3] for name in wells} for wells in found.groups]
    assert patterns == [{"01"}, {"02"}]
    assert [len(wells) for wells in found.groups] == [13, 13]
