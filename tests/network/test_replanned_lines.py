"""What a re-dispatch carries from one re-plan to the next. 1 MW takes 1 HE an hour."""

from dataclasses import replace

import pytest
from pytest import approx

from pipeline.audit.day import audit_day
from pipeline.trading.standing import Basis
from tests.support.plans import HM3_PER_HE, by_interval, farm, inputs_for, lake, plant, portfolio
from tests.support.replans import audited_bid, replanned, warned


def banded():
    """It sells 60 MW for four hours, its line takes 50, and it may hold back 30 HE."""
    fleet = portfolio(
        planning={"future_price_eur_mwh": 30},
        reservoirs={"L": lake(2000, 1000, spill={"max_m3s": 0})},
        hydro_plants={"H": plant("L", (0, 60), (0, 60))},
        network={
            "lines": {"out": {"ptdf": {"H": 1}, "limit_mw": 50}},
            "end_band_hm3": {"L": 30 * HM3_PER_HE},
        },
    )
    inputs = inputs_for(fleet, [80] * 4)
    return fleet, inputs, audited_bid(fleet, inputs)


def test_replans_share_one_end_band():
    fleet, inputs, plan = banded()
    for minute in (60, 120, 125, 180):
        plan = replanned(fleet, inputs, plan, minute)
        assert plan.closing.volume_he["L"] == approx(1000 - 240 + 30, abs=0.01)
        assert "out stays overloaded" in warned(fleet, plan)


def test_the_audit_refuses_a_band_that_starts_anew():
    fleet, inputs, first = banded()
    plan = replanned(fleet, inputs, first, 180)
    levels = plan.tables["redispatch_levels"]
    for more_he, fault in ((-5, "is not what was moved before"), (5, "outside the end band")):
        wrong = levels.assign(moved_earlier_he=levels["moved_earlier_he"] + [0, 0, 0, more_he])
        day = replace(plan, tables=plan.tables | {"redispatch_levels": wrong})
        assert fault in " ".join(audit_day(fleet, plan.inputs, day, first.opening, first))


def test_a_plan_that_stands_keeps_its_moves_and_its_warnings():
    fleet, inputs, first = banded()
    plan = replanned(fleet, inputs, first, 120, Basis(fleet, inputs))
    assert by_interval(plan, "H") == by_interval(first, "H")
    assert warned(fleet, plan) == warned(fleet, first)
    assert replanned(fleet, inputs, plan, 180).closing.volume_he["L"] == approx(790, abs=0.01)


@pytest.mark.parametrize(("last_mw", "lead_hours"), [(50, [3, 4]), (49, [1, 2])])
def test_lead_time_starts_anew_only_with_a_new_forecast(last_mw, lead_hours):
    """The error is 1 MW for each hour of lead, and 5 % of it lie beyond 1.645 times that."""
    fleet = portfolio(
        wind_farms={"W": farm()},
        network={
            "lines": {"out": {"ptdf": {"W": 1}, "limit_mw": 55}},
            "wind_error": {"sd_by_lead_hours": {0: 0, 10: 0.1}},
        },
    )
    inputs = inputs_for(fleet, [80] * 4, available={"W": 50})
    first = audited_bid(fleet, inputs)
    newer = replace(inputs, available_mw={"W": [50.0, 50, 50, last_mw]})
    plan = replanned(fleet, newer, first, 120, Basis(fleet, inputs))
    # Another price, so that this one is solved.
    dearer = replace(newer, price_eur_mwh=[80.0, 80, 80, 81])
    for day in (plan, replanned(fleet, dearer, plan, 180, Basis(fleet, plan.inputs))):
        margins_mw = day.tables["wind_margins"]["wind_margin_mw"].tolist()
        # A line that no draw overloads has a quantile of only 256 draws.
        assert margins_mw[2:] == approx([1.645 * hours for hours in lead_hours], rel=0.02)
