"""The audit must catch a curve that is within the auction's rules and still wrong."""

from dataclasses import replace

import numpy as np
import pytest

from pipeline.audit.day import audit_day
from pipeline.day.orders import Curve, Orders
from pipeline.trading.desk import delivered
from tests.support.bids import desk, flat, inputs_with
from tests.support.plans import farm, lake, plant

GAS = {
    "thermal_units": {"G": {"min_mw": 20, "max_mw": 80, "cost_eur_mwh": 45, "no_load_eur_h": 2000}}
}
WIND = {"wind_farms": {"W": farm()}, "market": {"max_sale_mw": 900}}
DAM = {
    "reservoirs": {"lake": lake(1000, 900)},
    "hydro_plants": {"Dam": plant("lake", (0, 100), (0, 100))},
}
FALLING = {
    "reservoirs": {
        "lake": lake(1000, 900, level_curve={"volume_hm3": [0, 3.6], "level_m": [60, 110]})
    },
    "hydro_plants": {
        "Dam": plant("lake", (0, 100), (0, 100), head={"reference_m": 100, "tailwater_m": 0})
    },
}


def day_with(sections, from_eur_mwh, to_eur_mwh, mw):
    fleet = desk(**sections)
    inputs = inputs_with(fleet, flat(200), available={"W": 50})
    curve = Curve(np.array([-500.0, from_eur_mwh, to_eur_mwh, 4000]), np.array([0.0, 0, mw, mw]))
    return fleet, inputs, delivered(fleet, inputs, None, Orders([curve] * 4), None)


@pytest.mark.parametrize(
    ("sections", "step", "fault"),
    [
        (GAS, (70, 70.1, 80), None),
        (GAS, (45, 45.1, 80), "sells at a loss"),
        (GAS, (70, 70.1, 0), "withholds"),
        (WIND, (0, 0.1, 50), None),
        (WIND, (-20, 0.1, 50), "sells at a loss"),
        (WIND, (0, 40, 50), "withholds"),
        (DAM, (30, 30.1, 100), None),
        (DAM, (25, 30.1, 100), "sells at a loss"),
        (DAM, (30, 60, 100), "withholds"),
        (FALLING, (30, 30.1, 102.5), "beyond the head"),
    ],
)
def test_curves(sections, step, fault):
    faults = audit_day(*day_with(sections, *step), None)
    assert fault in faults[0] if fault else faults == []


def test_a_delivery_that_runs_unsold_power():
    fleet, inputs, plan = day_with(GAS, 70, 70.1, 80)
    positions = plan.tables["positions"]
    # 30 of the 80 MW go out as a surplus, at 80 % of the price.
    unsold = positions.assign(
        bid_mw=50.0, market_revenue_eur=50 * 200.0, imbalance_revenue_eur=30 * 160.0
    )
    bids = plan.tables["bids"].assign(volume_mw=lambda rows: rows["volume_mw"].clip(upper=50))
    profit_eur = plan.result["profit_eur"] - 4 * 30 * 40
    plan = replace(plan, tables=plan.tables | {"positions": unsold, "bids": bids}).with_result(
        stage="cleared",
        market_revenue_eur=4 * 50 * 200,
        imbalance_revenue_eur=4 * 30 * 160,
        **dict.fromkeys(("profit_eur", "expected_profit_eur", "horizon_value_eur"), profit_eur),
    )
    (fault,) = audit_day(fleet, inputs, plan, None)
    assert "delivery leaves the cleared volume on purpose" in fault
