"""Limits, targets and results in metres."""

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx

from pipeline.audit.day import audit_day
from pipeline.basics.errors import HeadraceError
from pipeline.planning.diagnosis import NoPlan
from pipeline.planning.warnings import plan_warnings
from tests.support.plans import (
    HM3_PER_HE,
    audited_plan,
    inputs_for,
    lake,
    levels,
    plan,
    plant,
    portfolio,
)

# 1 m is 5 HE up to 104 m, and 20 HE above.
CURVE = {"volume_hm3": [he * HM3_PER_HE for he in (0, 20, 100)], "level_m": [100, 104, 108]}


def dam(**more):
    reservoir = {"level_curve": CURVE, "max_level_m": 108, "initial_level_m": 105} | more
    return portfolio(reservoirs={"a": reservoir}, hydro_plants={"P": plant("a")})


def levels_m(day):
    return levels(day, "a", "level_m")


@pytest.mark.parametrize(
    "limit",
    [103, [103] * 24, {"by_date": {"01-01": 103, "06-01": 107}}, {"series": "floor"}],
    ids=["number", "clock", "dates", "series"],
)
def test_a_lake_is_drawn_to_its_minimum_level(limit):
    day = plan(dam(min_level_m=limit), [40, 30, 20, 10], series={"floor": 103})
    assert levels(day, "a") == approx([30, 20, 15, 15])
    assert levels_m(day) == approx([104.5, 104, 103, 103])


def test_a_maximum_and_end_targets_hold():
    assert levels_m(plan(dam(max_level_m=105.5), [-1] * 2, inflows={"a": 8})) == approx(
        [105.4, 105.5]
    )
    assert levels_m(plan(dam(end_min_level_m=104.25), [20, 10])) == approx([104.5, 104.25])
    assert levels_m(plan(dam(end_max_level_m=102), [-1] * 2)) == approx([104.25, 102])


def test_there_is_no_level_without_a_curve():
    fleet = portfolio(reservoirs={"a": lake(10, 5)}, hydro_plants={"P": plant("a")})
    assert np.isnan(levels_m(plan(fleet, [1]))).all()


@pytest.mark.parametrize("key", ["min_level_m", "end_min_level_m"])
def test_a_penalty_is_by_the_metre_along_the_curve(key):
    """At 100 EUR a metre, an HE costs 5 EUR above 104 m and 20 EUR below. It earns 10."""
    day = plan(dam(initial_level_m=104.25, **{key: 104.25}, penalties={key: 100}), [10])
    assert levels_m(day) == approx([104])
    (breach,) = day.rows("breaches")
    assert (breach["limit_key"], breach["amount_unit"]) == (key, "m")
    assert (breach["amount"], breach["penalty_eur"]) == approx((0.25, 25))


@pytest.mark.parametrize(("eur_m", "due_m"), [(40, 106.5), (120, 103)])
@pytest.mark.parametrize("key", ["max_level_m", "end_max_level_m"])
def test_a_soft_maximum_gets_cheaper_where_the_lake_widens(key, eur_m, due_m):
    """Keeping 55 HE, worth 330 EUR, takes 3.5 m. At 40 EUR a metre only the first 5 HE lose."""
    reservoir = {key: 103, "penalties": {key: eur_m}, "water_value_eur_he": 6}
    day = plan(dam(initial_level_m=103, **reservoir), [-1], inflows={"a": 55})
    assert levels_m(day) == approx([due_m])
    assert day.result["penalty_eur"] == approx(eur_m * (due_m - 103))


def test_a_limit_in_metres_may_have_a_penalty_by_volume():
    fleet = dam(end_min_level_m=105, penalties={"end_min_hm3": 3 / HM3_PER_HE})
    assert plan(fleet, [10]).result["penalty_eur"] == approx(30)


def test_a_day_without_a_plan_is_explained_in_metres():
    told = r"a: end level short by 1\.5 m .*\(end_min_level_m\)\n.*\{end_min_level_m: EUR\}"
    with pytest.raises(NoPlan, match=told):
        plan(dam(initial_level_m=103, end_min_level_m=104.5), [10])


def test_a_lake_below_its_level_is_told_of_in_metres():
    fleet = dam(initial_level_m=102, min_level_m={"series": "floor"})
    inputs = inputs_for(fleet, [10] * 24, series={"floor": 104.5})
    (warning,) = plan_warnings(fleet, audited_plan(fleet, inputs), inputs)
    assert "minimum level short by 2.5 m from 00:00 (min_level_m)" in warning


def test_the_audit_finds_a_wrong_level():
    fleet = dam()
    day = plan(fleet, [10])
    for wrong_m in (104.6, np.nan):
        day.tables["reservoir_levels"]["level_m"] = wrong_m
        assert "a: level_m is off" in audit_day(fleet, inputs_for(fleet, [10]), day, None)[0]


def test_a_series_outside_the_curve_is_refused():
    with pytest.raises(HeadraceError, match=r"'floor' has a level of 3 m.* 100 to 108 m"):
        plan(dam(min_level_m={"series": "floor"}), [10], series={"floor": 3})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"max_hm3": 1}, "max_hm3 is given too"),
        ({"penalties": {"max_hm3": 1, "max_level_m": 1}}, "max_hm3 is given too"),
        ({"penalties": {"min_level_m": 1}}, "has no min_level_m"),
        ({"level_curve": None}, "needs a level_curve"),
        ({"end_min_level_m": {"by_date": {"01-01": 99}}}, "99 m is outside the level_curve"),
        ({"min_level_m": 107, "max_level_m": 106}, "is above max_level_m"),
        ({"min_level_m": 106}, "105 is outside the reservoir. Give 106 to 108"),
    ],
)
def test_wrong_levels_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        dam(**keys)
