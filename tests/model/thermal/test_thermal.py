import math

import pytest
from pytest import approx

from pipeline.model.thermal.start_costs import start_cost_eur
from pipeline.portfolio.thermal import ThermalUnit
from tests.support.plans import by_interval, plan, portfolio

UNIT = {"min_mw": 10, "max_mw": 20, "cost_eur_mwh": 30}


def one_unit(market=None, **keys):
    return portfolio(market, thermal_units={"T": UNIT | keys})


@pytest.mark.parametrize(("hours", "eur"), [(0.25, 10), (2, 10), (4.75, 10), (5, 70), (99, 70)])
def test_a_start_costs_the_entry_that_the_pause_has_reached(hours, eur):
    assert (
        start_cost_eur(ThermalUnit(**UNIT, start_cost_eur_by_hours_off={5: 70, 2: 10}), hours)
        == eur
    )


def test_the_cooling_formula_gives_table_4_of_the_paper():
    cooling = {"cold_eur": 10500, "time_constant_hours": 2.5, "cold_after_hours": 5}
    unit = ThermalUnit(**UNIT, start_cost_cooling=cooling)
    costs = [start_cost_eur(unit, hours) for hours in range(1, 6)]
    assert costs == approx([3461, 5782, 7337, 8380, 10500], abs=1)


@pytest.mark.parametrize(("start_eur", "power_mw"), [(99, [20, 0, 20]), (101, [20, 10, 20])])
def test_a_unit_rides_through_a_loss_smaller_than_its_start(start_eur, power_mw):
    fleet = one_unit(initial_mw=20, start_cost_eur_by_hours_off={1: start_eur})
    assert by_interval(plan(fleet, [50, 20, 50]), "T") == approx(power_mw)


def test_a_pause_counts_across_midnights():
    cooling = {"cold_eur": 300, "time_constant_hours": 4, "fixed_eur": 7}
    fleet = one_unit({"interval_minutes": 30}, initial_mw=20, start_cost_cooling=cooling)
    first = plan(fleet, [90, -90])
    second = plan(fleet, [-90, -90], first.closing)
    third = plan(fleet, [-900, 900], second.closing)
    assert third.result["start_cost_eur"] == approx(300 * (1 - math.exp(-2 / 4)) + 7, abs=1e-3)
    left = third.closing.thermal["T"]
    assert (left.on, left.hours, left.power_mw) == (True, 0.5, 20)
