"""A day without a plan names the limit that is to blame."""

import pytest

from pipeline.basics.errors import HeadraceError
from tests.support.plans import (
    lake,
    plan,
    plant,
    portfolio,
)

UNIT = {"min_mw": 10, "max_mw": 40, "cost_eur_mwh": 30}
CLOSED = {"max_sale_mw": 0, "max_purchase_mw": 0}


def dam(reservoir=None, more=None, **keys):
    return portfolio(
        reservoirs={"a": reservoir or lake(100, 50)},
        hydro_plants={"A": plant("a") | keys},
        **more or {},
    )


@pytest.mark.parametrize(
    ("fleet", "reason"),
    [
        (dam(lake(100, 48, min_release_m3s=12)), "a: minimum release short by 12 m3/s from 04:00"),
        (dam(lake(100, 0, end_min_hm3=0.1)), "a: end volume short by 0.1 hm3 on 2025-01-06"),
        (dam(min_daily_hm3=0.2), "A: daily quota short by 0.02 hm3"),
        (dam(lake(100, 5, loss_m3s=1)), "no single limit"),
        (
            portfolio(
                CLOSED, thermal_units={"T": UNIT}, contracts={"load": {"mw": [20] * 5 + [47] * 19}}
            ),
            "limit short by 7 MW from 05:00",
        ),
        (
            portfolio(
                thermal_units={"T": UNIT}, reserves={"R": {"direction": "up", "obligation_mw": 33}}
            ),
            "R: reserve short by 3 MW from 00:00",
        ),
        (
            portfolio(
                thermal_units={
                    "T": UNIT | {"must_run": True, "min_down_hours": 2, "initial_hours": 1}
                }
            ),
            "T: must-run short",
        ),
    ],
)
def test_the_reason_when_no_plan_exists(fleet, reason):
    with pytest.raises(HeadraceError, match=reason):
        plan(fleet, [10] * 6)
