"""A derating lifts only as much of a ramp or shut-down limit as it forces."""

import pytest
from pytest import approx

from pipeline.audit.day import audit_day
from tests.support.plans import DAY, audited_plan, by_interval, inputs_for, plan, portfolio

UNIT = {"min_mw": 20, "max_mw": 200, "cost_eur_mwh": 50, "initial_mw": 200}
RAMP = {"ramp_down_mw_h": 25}


def derated(keys, hour, max_mw):
    outage = {"plant": "T", "from": f"{DAY} {hour:02d}:00", "until": DAY, "max_mw": max_mw}
    return portfolio(thermal_units={"T": UNIT | keys}, outages=[outage])


@pytest.mark.parametrize(
    ("keys", "hour", "max_mw", "due_mw"),
    [
        (RAMP, 1, 199, [200, 175, 150]),
        (RAMP, 1, 120, [200, 120, 95]),
        (RAMP | {"initial_mw": 130, "ramp_up_mw_h": 0}, 1, 120, [130, 105, 80]),
        (RAMP, 0, 199, [175, 150, 125]),
        (RAMP, 0, 120, [120, 95, 70]),
        ({"shutdown_mw": 60}, 1, 199, [200, 20, 0]),
        ({"shutdown_mw": 60}, 0, 199, [199, 20, 0]),
        ({"shutdown_mw": 60} | RAMP, 1, 40, [200, 40, 0]),
        ({"shutdown_mw": 60} | RAMP, 1, 0, [200, 0, 0]),
        ({"shutdown_mw": 60} | RAMP, 0, 10, [0, 0, 0]),
    ],
)
def test_the_unit_falls_no_faster_than_it_is_forced_to(keys, hour, max_mw, due_mw):
    prices = [50 if hour == 0 and "ramp_down_mw_h" in keys else 900, 0, 0]
    assert by_interval(plan(derated(keys, hour, max_mw), prices), "T") == approx(due_mw)


def test_a_soft_ramp_is_charged_from_the_derating_down():
    day = plan(derated(RAMP | {"penalties": {"ramp_down_mw_h": 3}}, 1, 120), [900, 0])
    assert by_interval(day, "T") == approx([200, 20])
    assert day.result["penalty_eur"] == approx(3 * (120 - 20))


@pytest.mark.parametrize("max_mw", [199, 120])
@pytest.mark.parametrize(
    ("keys", "free", "fault"),
    [(RAMP, {"must_run": True}, "ramp down exceeded"), ({"shutdown_mw": 60}, {}, "too abruptly")],
)
def test_the_audit_refuses_a_fall_that_nothing_forces(keys, free, fault, max_mw):
    loose = derated(free, 1, max_mw)
    inputs = inputs_for(loose, [900, 0])
    day = audited_plan(loose, inputs)
    assert fault in " ".join(audit_day(derated(keys, 1, max_mw), inputs, day, None))
