from datetime import date

import numpy as np
import pulp
import pytest
from pytest import approx

from pipeline.basics.errors import HeadraceError
from tests.support.plans import audited_plan, farm, plan, portfolio
from tests.support.random_fleets import random_day, random_sections


def hard_day(seed=2, **planning):
    rng = np.random.default_rng(seed)
    sections = random_sections(rng)
    sections["planning"] |= planning
    fleet = portfolio(**sections)
    return audited_plan(fleet, random_day(rng, fleet, date(2025, 1, 6))).result


def test_the_stated_gap_covers_the_distance_to_a_closer_solve():
    loose, close = hard_day(4, gap_eur=5000), hard_day(4, gap_eur=10)
    assert close["gap_eur"] <= 10 < loose["gap_eur"] <= 5000
    assert loose["horizon_value_eur"] + loose["gap_eur"] >= close["horizon_value_eur"]


def test_a_first_plan_may_overrun_the_time_limit_but_not_without_end(monkeypatch):
    monkeypatch.setattr("pipeline.planning.tightening._LEAST_SECONDS", 0)
    assert hard_day(time_limit_seconds=1e-9)["status"] == "time_limit"
    monkeypatch.setattr("pipeline.planning.tightening.GRACE_SECONDS", 1e-9)
    with pytest.raises(HeadraceError, match=r"Raise planning\.time_limit_seconds"):
        hard_day(time_limit_seconds=1e-9)


@pytest.mark.parametrize(("total_days", "first_mwh"), [(1, 240), (2, 216)])
def test_a_contracts_total_carries_across_days(total_days, first_mwh):
    contract = {"mw": 10, "band": 0.1, "total_days": total_days}
    fleet = portfolio(wind_farms={"W": farm()}, contracts={"c": contract})
    first = plan(fleet, [90] * 24 + [10] * 24, available={"W": 0}, kept=24)
    second = plan(fleet, [10] * 24, first.closing, available={"W": 0}, day=date(2025, 1, 7))
    delivered = [day.tables["contract_deliveries"]["delivered_mw"].sum() for day in (first, second)]
    assert delivered == approx([first_mwh, 480 - first_mwh])


def test_a_soft_contract_total_is_missed_where_that_pays():
    contract = {"mw": 10, "band": 0.1, "penalties": {"total_days": 30}}
    day = plan(
        portfolio(wind_farms={"W": farm()}, contracts={"c": contract}),
        [90] * 24,
        available={"W": 0},
    )
    assert day.tables["breaches"]["amount"].tolist() == approx([24])


def test_another_solver_reaches_the_same_optimum():
    others = [name for name in pulp.listSolvers(onlyAvailable=True) if "CBC" in name]
    if not others:
        pytest.skip("needs CBC, which PuLP 4 does not bring")
    gas = {
        "min_mw": 5,
        "max_mw": 10,
        "cost_eur_mwh": 30,
        "startup_mw": 10,
        "start_cost_eur_by_hours_off": {1: 150},
    }
    fleet = portfolio(planning={"solver": others[0]}, thermal_units={"Gas": gas})
    assert plan(fleet, [50, 20, 50]).result["profit_eur"] == approx(200 - 50 + 200 - 150)


def test_a_solver_that_is_not_installed():
    gas = {"min_mw": 5, "max_mw": 10, "cost_eur_mwh": 30, "must_run": True}
    with pytest.raises(HeadraceError, match="'Abacus' is not installed"):
        plan(portfolio(planning={"solver": "Abacus"}, thermal_units={"Gas": gas}), [50])


def test_a_stalled_simplex_gives_way_to_the_interior_point_method(monkeypatch):
    stalled = {"simplex_iteration_limit": 0, "presolve": "off"}
    monkeypatch.setattr("pipeline.solver.with_highs._options", lambda programme: stalled)
    fleet = portfolio(wind_farms={"A": farm(), "B": farm()}, market={"max_sale_mw": 10})
    assert plan(fleet, [50, 20], available={"A": 8, "B": 8}).result["profit_eur"] == approx(700)
