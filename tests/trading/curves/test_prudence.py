"""A thermal unit that may stay off does not commit itself on a day that is likely to lose."""

import numpy as np
import pytest

from pipeline.day.orders import Orders
from pipeline.planning.warnings import plan_warnings
from tests.support.bids import bid, cleared, curves_of, desk, offered_mw

GAS = {"min_mw": 30, "max_mw": 80, "cost_eur_mwh": 70, "start_cost_eur_by_hours_off": {1: 1200}}
SLOW = GAS | {"min_up_hours": 3, "min_down_hours": 2}


def spiky_paths(usual_eur_mwh):
    """Synthetic: two paths of ten have spikes, in alternate hours."""
    paths = usual_eur_mwh + np.random.default_rng(0).normal(0, 5, (10, 8)).round(1)
    paths[0, ::2] = paths[1, 1::2] = 900
    return paths


def test_a_few_spikes_do_not_commit_a_unit_that_loses_on_the_median_path():
    fleet = desk(thermal_units={"G": SLOW})
    inputs, plan = bid(fleet, spiky_paths(20))
    for one in Orders.of(plan.tables, inputs.timeline).curves:
        assert offered_mw(one, 70, 4000) == [0, 80]
    assert cleared(fleet, inputs, plan, [20] * 8).result["profit_eur"] == 0


def test_a_unit_still_rides_through_a_dip_on_a_day_that_pays():
    paths = np.add.outer([-5, 0, 5], [150, 150, 150, 50, 150, 150])
    assert offered_mw(curves_of(desk(thermal_units={"G": SLOW}), paths)[3], 50) == [30]


@pytest.mark.parametrize(("price_eur_mwh", "warns"), [(72, True), (90, False)])
def test_a_bid_that_plans_a_loss_says_so(price_eur_mwh, warns):
    fleet = desk(thermal_units={"G": GAS})
    _, plan = bid(fleet, [[100] * 2])
    plan.tables["positions"]["price_eur_mwh"] = price_eur_mwh
    # 1,200 - 2 h x 80 MW x 2 EUR/MWh
    warning = (
        "if the forecast comes true, the bid runs G at a loss of 880 EUR, which staying off would "
        "avoid. Consider blocks: set bidding.blocks."
    )
    assert plan_warnings(fleet, plan) == [warning] * warns
