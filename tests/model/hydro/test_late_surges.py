"""Spill that would hide in the water on its way at midnight."""

from dataclasses import replace

from pytest import approx

from tests.support.plans import (
    HM3_PER_HE,
    audited_plan,
    inputs_for,
    lake,
    levels,
    plant,
    portfolio,
)


def drawdown(future_price, inflow_m3s=0, end_he=6600):
    """A lake of 9,000 HE, an hour above a weir."""
    fleet = portfolio(
        planning={"future_price_eur_mwh": future_price},
        reservoirs={
            "lake": lake(20_000, 9000, end_max_hm3=end_he * HM3_PER_HE),
            "weir": lake(0, 0),
        },
        hydro_plants={"A": plant("lake", to="weir", delay_minutes=60), "B": plant("weir")},
    )
    inputs = inputs_for(fleet, [50] * 24, {"lake": inflow_m3s})
    return audited_plan(fleet, replace(inputs, price_levels_eur_mwh=[40.0] * 21))


def test_an_end_target_under_auto_does_not_send_the_day_s_spill_down_in_its_last_hour():
    """2,400 HE are 100 m3/s all day. The last hour may add the turbines' 10 to that."""
    release_m3s = levels(drawdown("auto"), "lake", "release_m3s")
    assert sum(release_m3s) == approx(2400)
    assert max(release_m3s) == approx(110)


def test_a_flood_on_top_of_it_leaves_as_evenly():
    release_m3s = levels(drawdown("auto", inflow_m3s=300), "lake", "release_m3s")
    assert sum(release_m3s) == approx(2400 + 24 * 300)
    assert max(release_m3s) == approx(410)


def test_a_stated_value_counts_for_all_water_on_its_way():
    assert levels(drawdown(40), "lake", "release_m3s")[-1] == approx(2400 - 23 * 10)
