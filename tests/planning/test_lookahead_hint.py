"""A limit that the day before puts out of reach: the error names the look-ahead, which cures it."""

from datetime import timedelta

import pytest

from pipeline.planning.diagnosis import NoPlan
from tests.support.plans import DAY, HM3_PER_HE, lake, plan, plant, portfolio


@pytest.mark.parametrize(
    ("reservoir", "today_m3s", "tomorrow_m3s"),
    [
        (lake(200, 200, water_value_eur_he=50, spill={"ramp_m3s_h": 5}), 0, 40),
        (lake(200, 200, water_value_eur_he=50, spill={"max_m3s": 25}), 0, 40),
        (lake(200, 200, water_value_eur_he=50, release_ramp_m3s_h=5), 0, 40),
        (lake(200, 200, water_value_eur_he=0, min_release_m3s=2), 0, 0),
    ],
    ids=["spill ramp", "most spill", "release ramp", "minimum release"],
)
def test_the_error_suggests_a_lookahead_and_that_helps(reservoir, today_m3s, tomorrow_m3s):
    fleet = portfolio(reservoirs={"a": reservoir}, hydro_plants={"P": plant("a")})

    def two_days(ahead_hours):
        inflows = {"a": [today_m3s] * 24 + [tomorrow_m3s] * ahead_hours}
        first = plan(fleet, [10] * 24 + [5] * ahead_hours, inflows=inflows, kept=24)
        tomorrow = DAY + timedelta(days=1)
        return plan(fleet, [5] * 24, first.closing, inflows={"a": tomorrow_m3s}, day=tomorrow)

    with pytest.raises(NoPlan, match=r"planning\.lookahead_hours"):
        two_days(0)
    assert two_days(24).tables["breaches"].empty


def test_a_target_out_of_reach_brings_no_such_advice():
    reservoirs = {"a": lake(200, 0, end_min_hm3=100 * HM3_PER_HE)}
    with pytest.raises(NoPlan) as error:
        plan(portfolio(reservoirs=reservoirs, hydro_plants={"P": plant("a")}), [10] * 24)
    assert "lookahead_hours" not in str(error.value)
