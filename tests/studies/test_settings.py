"""Settings that cannot work are refused before any simulation."""

import pytest

import reservoir_opt as ro


def with_settings(case_file, text):
    case_file.write_text(case_file.read_text().split("[optimizer]")[0] + f"[optimizer]\n{text}\n")
    return case_file


@pytest.mark.parametrize("study", [ro.check, ro.optimize, ro.group])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('grouping = "tspgd"', "neither a method nor a file.*tspdg, spdg"),
        ('grouping = "groups.txt"', "no group has"),
        ('grouping = "groups"', "no group has"),
    ],
)
def test_a_grouping_that_cannot_work(case_file, spy, study, text, message):
    for name in ("groups.txt", "groups"):
        case_file.with_name(name).write_text(ro.load_case(case_file).wells[0].name)
    with pytest.raises(ro.InputError, match=message):
        study(with_settings(case_file, text))
    assert not spy.calls


def test_a_flag_overrides_a_mistyped_grouping(case_file):
    found = ro.group(with_settings(case_file, 'grouping = "tspgd"'), grouping="response")
    assert len(found.groups) == 2


@pytest.mark.parametrize("keyword", ["time", "timed"])
@pytest.mark.parametrize("wanted", [False, True])
def test_check_takes_its_flag_as_a_keyword(case_file, keyword, wanted):
    assert (ro.check(case_file, **{keyword: wanted}).initial_npv is not None) == wanted
