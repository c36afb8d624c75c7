import math

import pytest
from case.field_files import BHP_PRODUCERS

from reservoir_opt.limits.targets import Cap


def test_caps_and_largest_changes_reach_their_wells(field):
    case = field.load(
        add="[limits]\nwater_injection = [150, 120]\n[[limits.sets]]\nname = 'north'\n"
        "wells = ['p-*']\nliquid_production = 180\nmax_rate_change = 20"
    )
    assert case.caps == (
        Cap("water injection of the field", (0,), (150, 120)),
        Cap("liquid production of north", (1, 2), (180, 180)),
    )
    assert case.max_change.tolist() == [math.inf, 20, 20]
    assert case.initial_plan.tolist() == field.load().initial_plan.tolist()


def test_each_control_has_its_own_largest_change(field):
    case = field.load(BHP_PRODUCERS, add="[limits]\nmax_rate_change = 50\nmax_bhp_change = 5")
    assert case.max_change.tolist() == [50, 5, 5]


def test_the_default_plan_is_lowered_to_fit_and_the_users_is_warned_of(field):
    cap = "[limits]\nliquid_production = [90, 60]"
    case = field.load(("[0, 100]", "[10, 100]"), add=cap)
    assert case.initial_plan[:, 0] == pytest.approx([100, 30, 30])
    assert case.warnings == ()
    (warning,) = field.load(("[0, 100]", "[0, 100]\ninitial = 40"), add=cap).warnings
    assert "in period 2: 80 against 60" in warning


@pytest.mark.parametrize(
    ("changes", "limits", "message"),
    [
        ([("[0, 100]", "[40, 100]")], "liquid_production = [99, 79]", "cannot be met"),
        ([BHP_PRODUCERS], "liquid_production = 99", "not on rate control: P-1, P-2"),
        ([], "max_bhp_change = 5", "cannot be enforced"),
        ([], "water_injection = [1, 2, 3]", "has 3 numbers"),
        ([], "sets = [{name = 'a', wells = 'P-1', water_injection = 5}]", "a has no injector"),
        ([], "sets = [{name = 'a', wells = 'X*', water_injection = 5}]", 'no well "X*"'),
        ([], "sets = [{name = 'a', wells = 'P-1'}]", "sets no limit"),
    ],
)
def test_a_limit_that_cannot_be_kept_is_refused(field, changes, limits, message):
    assert message in field.refusal(*changes, add=f"[limits]\n{limits}")


@pytest.mark.parametrize(("given", "other"), [(80, 20), (30, 50), (100, 0)])
def test_targets_not_given_make_room_for_those_that_are(field, given, other):
    rows = ["name,type,x,y,initial", "007,injector,50,50,", f"P-1,producer,350,150,{given}"]
    field.write("wells.csv", "\n".join([*rows, "P-2,producer,150,250,"]))
    case = field.load(add="[limits]\nliquid_production = 100")
    assert case.initial_plan[1:, 0] == pytest.approx([given, other])
    assert not any("cap" in warning for warning in case.warnings)
