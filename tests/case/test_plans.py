import numpy as np
import pytest
from case.field_files import BHP_PRODUCERS, PLAN, WELLS

from reservoir_opt.case.groups import groups_of, read_groups
from reservoir_opt.case.plans import as_plan, read_plan
from reservoir_opt.errors import InputError
from reservoir_opt.readers.tables import write_csv

TARGETS = [[150, 0], [80.5, 60], [70, 1]]


@pytest.mark.parametrize(
    "text",
    [
        PLAN,
        PLAN.replace("007", "7").lower(),
        PLAN.replace("target", "Rate (Sm3/d)").replace(",", ";").replace(".", ","),
    ],
)
def test_a_plan_is_read(field, text):
    assert read_plan(field.write("plan.csv", text), field.load()).tolist() == TARGETS


def test_units_are_converted_and_no_period_means_all(field):
    text = "well,target,unit\n007,1000,stb/day\nP-1,20,MPa\nP-2,0,bar"
    plan = read_plan(field.write("plan.csv", text), field.load(BHP_PRODUCERS))
    assert plan == pytest.approx(np.array([[158.987295] * 2, [200] * 2, [0] * 2]))


def test_a_written_plan_with_odd_names_reads_back_exactly(field):
    names = ["<b>A&B</b>", "=1+1", "O'Neil 1/2"]
    field.write(
        "wells.csv",
        WELLS.replace("007", names[0]).replace("P-1", names[1]).replace("P-2", names[2]),
    )
    plan = np.random.default_rng(0).uniform(0, 100, (3, 2))
    rows = [
        (n, p + 1, plan[k, p], "rate", "m³/day", 1.0) for k, n in enumerate(names) for p in (0, 1)
    ]
    path = field.folder / "plan.csv"
    write_csv(path, ("well", "period", "target", "control", "unit", "delivered rate"), rows)
    assert np.array_equal(read_plan(path, field.load()), plan)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAN.replace("P-2,2,1\n", ""), "no target for P-2 in period 2"),
        (PLAN.replace("P-2,2", "P-2,1"), "line 7: P-2 already has a target .* line 6"),
        (PLAN.replace("P-2,2", "P-2,0"), "no period 0"),
        (PLAN.replace("P-2,2", "P-22,2"), 'Did you mean "P-2"'),
        (PLAN.replace(",60", ",-60"), "without a sign"),
        (PLAN.replace("target", "target (bar)"), '"bar" cannot be converted'),
        (PLAN.replace("target", "bhp"), "007 has no rate"),
        ("well,target,control\n007,300,BHP", "on BHP control here and on rate control"),
        ("well,target,unit\n007,300,psi", '"psi" cannot be converted'),
    ],
)
def test_a_bad_plan_is_refused(field, text, message):
    with pytest.raises(InputError, match=message):
        read_plan(field.write("plan.csv", text), field.load())


def test_a_plan_may_be_an_array_or_a_mapping(field):
    case = field.load()
    assert as_plan(case, TARGETS).tolist() == TARGETS
    assert as_plan(case, [1, 2, 3]).tolist() == [[1, 1], [2, 2], [3, 3]]
    assert as_plan(case, {"007": [1, 2], "P-2": 0}).tolist() == [[1, 2], [50, 50], [0, 0]]
    assert as_plan(case, None).tolist() == [[100, 100], [50, 50], [50, 50]]
    for bad in ([1, 2], [1, 2, np.nan], [1, 2, -3], {"007": [1, 2, 3]}, {"X": 1}, [[1], [2, 3]]):
        with pytest.raises(InputError):
            as_plan(case, bad)


def test_a_plan_beyond_bounds_or_limits_is_only_warned_of(field):
    case = field.load(BHP_PRODUCERS, add="[limits]\nmax_rate_change = 10")
    assert case.limits.breaches(as_plan(case, {"P-1": 0})) == []
    bounds, change = case.limits.breaches(as_plan(case, {"007": [0, 20], "P-2": 100}))
    assert "outside the bounds of P-2" in bounds
    assert "moves 007" in change


@pytest.mark.parametrize(
    "text",
    [
        "Well;Compartment\nP-2;West\nP-1;East\n007;west\n",
        "well,group\nP-2,west.\nP-1,east\n007,west\n",
        "007, P-2\nP-1\n",
        "# by hand, in 2030\nP-1\n0* P-2\n",
        '{"groups": [["P-2", "007"], ["P-1"]], "simulations": 3}',
    ],
)
def test_groups_are_read(field, text):
    assert groups_of(read_groups(field.write("groups", text), field.load())) == ((0, 2), (1,))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("007,P-1\n", "no group has P-2"),
        ("007,P-1\nP-1,P-2", "line 2: P-1 is in two groups"),
        ("007,P-1\nP-3", 'line 2: the case has no well "P-3"'),
        ("007,P-3\nP-1", 'line 1: the case has no well "P-3"'),
        ('{"groups": 3}', "lists of well names"),
    ],
)
def test_bad_groups_are_refused(field, text, message):
    with pytest.raises(InputError, match=message):
        groups_of(read_groups(field.write("groups", text), field.load()))


def test_shutting_a_well_on_bhp_control_is_no_move_of_its_target(field):
    case = field.load(BHP_PRODUCERS, add="[limits]\nmax_bhp_change = 20\nmax_rate_change = 20")
    assert case.limits.breaches(as_plan(case, {"P-1": [200, 0]})) == []
    for plan in ({"P-1": [200, 160]}, {"007": [100, 0]}):
        assert "further between periods" in case.limits.breaches(as_plan(case, plan))[0]
