"""A delivery does not trim its heads with pulses of spill."""

import pytest

from pipeline.audit.day import audit_day
from pipeline.day.orders import Orders
from pipeline.trading.curves.exchange import fixed_curves
from pipeline.trading.desk import delivered
from tests.support.plans import HM3_PER_HE, by_interval, inputs_for, lake, levels, plant, portfolio


def delivery(reservoirs, plants, sold_mw, inflow_m3s):
    fleet = portfolio({"interval_minutes": 15}, reservoirs=reservoirs, hydro_plants=plants)
    inputs = inputs_for(fleet, [10] * len(sold_mw), {"a": inflow_m3s})
    day = delivered(fleet, inputs, None, Orders(fixed_curves(fleet, inputs, sold_mw)), None)
    assert not audit_day(fleet, inputs, day.with_result(stage="cleared"), None)
    return day


def flat(level_m):
    return {"volume_hm3": [0, 1e6 * HM3_PER_HE], "level_m": [level_m, level_m + 0.001]}


def test_no_pulse_raises_the_tailwater_to_meet_a_volume_below_the_least_load():
    """The least load is 2 MW, and 1.9 are sold. That takes 0.5 m of tailwater, or 100 m3/s."""
    tailwater = {"release_m3s": [0, 20, 220], "level_m": [100, 100, 101]}
    plants = {
        "P": plant("a", (20, 80), (2, 8), head={"reference_m": 10, "tailwater_curve": tailwater})
    }
    reservoirs = {"a": lake(1e6, 1000, level_curve=flat(110))}
    day = delivery(reservoirs, plants, [1.9, 4.0, 4.0, 4.0], 0)
    # An eighth of the full flow is free in a quarter of an hour.
    assert max(levels(day, "a", "spill_m3s")) == pytest.approx(10, abs=0.01)
    assert by_interval(day, "P") == pytest.approx([2 * 9.95 / 10, 4, 4, 4], abs=1e-3)


def test_spill_still_jumps_to_deliver_through_a_plant_below():
    """A makes 8 MW at most, of 80 m3/s. The other 15 MW take 150 m3/s through B."""
    tailwater = {"release_m3s": [0, 150, 350], "level_m": [100, 100, 101]}
    head = {"reference_m": 10, "tailwater_curve": tailwater}
    plants = {
        "A": plant("a", (0, 80), (0, 8), to="b", head=head),
        "B": plant("b", (0, 200), (0, 20)),
    }
    reservoirs = {"a": lake(1e6, 1000, level_curve=flat(110)), "b": lake(0, 0)}
    day = delivery(reservoirs, plants, [0.0, 0.0, 0.0, 23.0], 0)
    assert by_interval(day, "B")[-1] == pytest.approx(15, abs=1e-3)
    assert levels(day, "a", "spill_m3s")[-1] == pytest.approx(70, abs=0.01)
