"""The shut-down limit bounds output plus up reserve across midnight, as it does within a day."""

from dataclasses import replace
from datetime import timedelta

import pytest
from pytest import approx

from pipeline.audit.day import audit_day
from pipeline.day.state import Measurement, UnitStatus
from tests.support.plans import DAY, audited_plan, by_interval, inputs_for, plan, portfolio

NEXT_DAY = DAY + timedelta(days=1)
UNIT = {"min_mw": 40, "max_mw": 100, "cost_eur_mwh": 50, "shutdown_mw": 60, "initial_mw": 40}


def unit_with(reserve_mw, **sections):
    """It holds this in the day's last hour only."""
    product = {"direction": "up", "block_hours": 1, "obligation_mw": [0] * 23 + [reserve_mw]}
    return portfolio(thermal_units={"T": UNIT}, reserves={"up": product}, **sections)


def closing(fleet):
    return plan(fleet, [49] * 24).closing


@pytest.mark.parametrize(("reserve_mw", "due_mw"), [(20, [0, 0]), (21, [40, 0])])
def test_a_unit_stops_at_midnight_only_if_it_could_after_a_call(reserve_mw, due_mw):
    fleet = unit_with(reserve_mw)
    day = plan(fleet, [0, 0], closing(fleet), day=NEXT_DAY)
    assert by_interval(day, "T") == approx(due_mw)


def test_an_outage_stops_it_all_the_same():
    fleet = unit_with(60, outages=[{"plant": "T", "from": NEXT_DAY, "until": NEXT_DAY}])
    assert by_interval(plan(fleet, [0], closing(fleet), day=NEXT_DAY), "T") == [0]


def test_a_measured_power_tells_that_there_was_no_call():
    fleet = unit_with(60)
    measured = [Measurement(name="T", quantity="power_mw", value=40, source="meter")]
    inputs = replace(inputs_for(fleet, [0], day=NEXT_DAY), measured=measured)
    assert by_interval(audited_plan(fleet, inputs, closing(fleet)), "T") == [0]


def test_the_audit_refuses_the_stop_and_a_wrong_record():
    loose, fleet = unit_with(20), unit_with(60)
    inputs, left = inputs_for(fleet, [0], day=NEXT_DAY), closing(fleet)
    day = replace(audited_plan(loose, inputs, closing(loose)), opening=left)
    assert "day before's reserve by 40" in " ".join(audit_day(fleet, inputs, day, left))
    inputs = inputs_for(loose, [49] * 24)
    day = replace(audited_plan(loose, inputs), closing=left)
    assert "is 60.000 but should be 20.000" in " ".join(audit_day(loose, inputs, day, None))


def test_a_status_stored_without_its_reserve_opens():
    stored = '{"on": true, "hours": 3, "power_mw": 40}'
    assert UnitStatus.model_validate_json(stored).up_reserve_mw is None
