"""The second stage, against closed forms, PYPOWER and sampling."""

from copy import deepcopy

import numpy as np
import pytest
from pypower.case118 import case118
from pypower.ext2int import ext2int
from pypower.makeBdc import makeBdc
from pypower.makePTDF import makePTDF
from pytest import approx
from scipy import stats

from benchmarks.grid_case import write_case
from pipeline.audit.day import audit_day
from pipeline.basics.errors import HeadraceError
from pipeline.network.congestion import redispatch_plan
from pipeline.network.matpower import read_case
from pipeline.network.power_flow import PowerFlow
from tests.support.plans import (
    audited_plan,
    by_interval,
    curve,
    farm,
    inputs_for,
    lake,
    levels,
    plant,
    portfolio,
)

CERTAIN = {"sd_by_lead_hours": {0: 0}}


def dams(names="AB", **more):
    return {
        "reservoirs": {name: lake(9000, 5000) for name in names},
        "hydro_plants": {
            n: plant(n, **{"flow_m3s": (0, 50), "power_mw": (0, 50)} | more) for n in names
        },
    }


def moved(sections, network, prices=(50,), flow=None, derived=None, **more):
    fleet = portfolio(**{"planning": {"future_price_eur_mwh": 30}} | sections, network=network)
    inputs = inputs_for(fleet, prices, **more)
    plan = redispatch_plan(fleet, inputs, audited_plan(fleet, inputs), flow, derived)
    assert audit_day(fleet, inputs, plan, None) == []
    return plan


def line(ptdf, limit_mw, **more):
    return {"lines": {"L": {"ptdf": ptdf, "limit_mw": limit_mw, **more}}}


def flow_mw(plan, column="flow_after_mw"):
    return plan.tables["line_flows"][column].tolist()


def test_the_closed_form():
    ptdf = {"A": 0.1238, "B": 0.0236, "C": 0.14}
    plan = moved(dams("ABC"), line(ptdf, 50 * sum(ptdf.values()) - 3))
    for name, factor in ptdf.items():
        due_mw = 3 * factor / sum(f**2 for f in ptdf.values())
        assert by_interval(plan, name) == approx([50 - due_mw], abs=1e-4)


def test_the_cost_and_the_state_left():
    plan = moved(dams("A") | {"imbalance": {"rule": "dual", "beta": 0.2}}, line({"A": 0.5}, 20))
    # 10 MWh are bought back at 60, and their water is kept at 30.
    assert plan.result["redispatch_cost_eur"] == approx(300, abs=0.01)
    assert plan.closing.volume_he["A"] == approx(4960, abs=1e-3)
    assert plan.tables["positions"]["bid_mw"].tolist() == [50]


def test_without_congestion_nothing_changes():
    plan = moved(dams(), line({"A": 0.5, "B": 0.5}, 50))
    assert (plan.result["redispatched"], plan.result["redispatch_cost_eur"]) == (False, 0)
    assert not plan.tables["redispatch"]["change_mw"].any()


@pytest.mark.parametrize(
    ("keys", "due_mw"),
    [
        ({}, 40),
        ({"reverse_limit_mw": 15}, 30),
        ({"other_flow_mw": 2}, 44),
        ({"net_of_plan": True}, 50),
    ],
)
def test_the_reverse_direction(keys, due_mw):
    assert by_interval(moved(dams("A"), line({"A": -0.5}, 20, **keys)), "A") == approx(
        [due_mw], abs=1e-3
    )


def test_units_of_one_plant_on_two_buses():
    sections = dams("A", turbines=curve([0, 50], [0, 50]) + curve([0, 40], [0, 40]))
    plan = moved(sections, line({"A": [0.1, 0.3]}, 15))
    assert plan.tables["redispatch"]["change_mw"].tolist() == approx([-2, -6], abs=1e-3)


def test_no_unit_ends_below_its_minimum_or_off_its_curve():
    sections = dams("A", flow_m3s=(30, 40, 50), power_mw=(30, 42, 50), count=2)
    assert by_interval(moved(sections, line({"A": 1}, 55)), "A") == approx([50], abs=1e-3)
    plan = moved(sections, line({"A": 1}, 72))
    assert by_interval(plan, "A", "flow_m3s") == approx([70], abs=1e-3)


POND = {
    "reservoirs": {"top": lake(9000, 5000), "pond": lake(0, 0)},
    "hydro_plants": {
        "Upper": plant("top", (0, 50), (0, 50), to="pond", delay_minutes=60),
        "Lower": plant("pond", (0, 50), (0, 50)),
    },
}


def test_the_plant_above_holds_back_an_hour_earlier_rather_than_spill():
    network = line({"Upper": 0, "Lower": 1}, 30)
    plan = moved(POND, network, prices=(50, 50))
    assert by_interval(plan, "Upper") == approx([30, 50], abs=1e-3)
    assert max(levels(plan, "pond", "spill_m3s")) == approx(0, abs=1e-5)
    # 2 x = 10 at the optimum: the rest of the 20 m3/s is spilled.
    cheap = moved(POND, network | {"spill_weight": 10}, prices=(50, 50))
    assert levels(cheap, "pond", "spill_m3s")[1] == approx(15, abs=0.01)


@pytest.mark.parametrize("band", [{"end_band_share": 0}, {"end_band_hm3": {"A": 0}}])
def test_a_narrow_end_band_moves_the_water_to_another_hour(band):
    network = line({"A": 1}, [40] + [50] * 23)
    assert by_interval(moved(dams("A"), network, (50, 20)), "A") == approx([40, 0], abs=1e-3)
    assert by_interval(moved(dams("A"), network | band, (50, 20)), "A") == approx(
        [40, 10], abs=1e-3
    )


def test_a_daily_quota_holds():
    sections = dams("A", min_daily_hm3=50 * 0.0036)
    plan = moved(sections, line({"A": 1}, [40] + [50] * 23), (50, 20))
    assert by_interval(plan, "A") == approx([40, 10], abs=1e-3)


def test_what_hydro_cannot_clear_is_told_and_wind_is_curtailed_only_if_allowed():
    sections = dams("A", min_output_mw=20) | {"wind_farms": {"W": farm()}}
    network = line({"A": 0.5, "W": 0.5}, 45) | {"wind_error": CERTAIN}
    plan = moved(sections, network, available={"W": 80})
    assert plan.result["max_overload_mw"] == approx(5, abs=1e-2)
    assert (by_interval(plan, "A"), by_interval(plan, "W")) == (approx([20], abs=1e-2), [80])
    plan = moved(sections, network | {"may_curtail": ["W"]}, available={"W": 80})
    assert plan.result["max_overload_mw"] == 0
    assert by_interval(plan, "A") + by_interval(plan, "W") == approx([20, 70], abs=1e-2)


def windy(error, ptdf=(0.4, -0.2), prices=(50,), derived=None, **keys):
    sections = dams("A") | {"wind_farms": {"W": farm(), "V": farm()}}
    network = line({"A": 1, "W": ptdf[0], "V": ptdf[1]}, 55, **keys.pop("own", {}))
    network |= {"wind_error": error} | keys
    return moved(sections, network, prices, derived=derived, available={"W": 60, "V": 30})


MARGINALS = {
    "normal": lambda mean: stats.norm(mean, 10),
    "beta": lambda mean: stats.beta(
        *(np.array([mean, 100 - mean]) / 100 * (mean * (100 - mean) / 100 - 1)), scale=100
    ),
    # Shapes for deviations of 10 MW, from a table of the Weibull distribution's variation.
    "weibull": lambda mean: stats.weibull_min(
        k := {60: 7.061, 30: 3.304}[mean], scale=mean / stats.weibull_min(k).mean()
    ),
}


@pytest.mark.parametrize("distribution", MARGINALS)
@pytest.mark.parametrize(("risk", "correlation"), [(0.1, 0.6), (0.02, -0.3)])
def test_sampled_wind_overloads_a_binding_line_at_its_risk(distribution, risk, correlation):
    error = {"distribution": distribution, "sd_by_lead_hours": {0: 0.1}, "correlation": correlation}
    plan = windy(error, risk=risk)
    assert flow_mw(plan) == approx([55], abs=1e-3)
    scores = np.random.default_rng(7).multivariate_normal(
        [0, 0], [[1, correlation], [correlation, 1]], 10_000
    )
    w_mw, v_mw = (
        MARGINALS[distribution](mean).ppf(stats.norm.cdf(own)).clip(0, 100)
        for mean, own in zip((60, 30), scores.T, strict=True)
    )
    frequency = np.mean(by_interval(plan, "A")[0] + 0.4 * w_mw - 0.2 * v_mw > 55)
    assert frequency == approx(risk, abs=3 * (risk * (1 - risk) / 10_000) ** 0.5)


def test_the_error_grows_with_lead_time_and_a_line_may_have_its_own_risk():
    error = {"sd_by_lead_hours": {1: 0.01, 3: 0.05}, "correlations": [["W", "V", 0]]}
    plan = windy(error, (0.4, 0.3), (50, 50, 50), own={"risk": 0.1})
    due_mw = 50 + 33 + 1.2816 * 0.5 * np.array([1, 3, 5])
    assert flow_mw(plan, "flow_before_mw") == approx(due_mw, abs=0.03)


def test_the_derived_distribution_and_a_given_critical_power():
    points = {("W", 0): (np.array([90.0, 50, 70]), np.array([0.04, 0.54, 0.42]))}
    plan = windy({"distribution": "derived", "critical_mw": {"V": 40}}, (0.4, 0.1), derived=points)
    assert flow_mw(plan, "flow_before_mw") == approx([50 + 0.4 * 70 + 0.1 * 40])


@pytest.fixture
def ieee(tmp_path):
    case = case118()
    case["branch"][7, 9] = 4
    case["bus"][20, 4] = 6
    return case, PowerFlow(read_case(write_case(tmp_path / "grid.m", case), "grid.m"))


def test_ptdfs_equal_pypowers(ieee):
    case, flow = ieee
    inner = ext2int(deepcopy(case))
    due = makePTDF(inner["baseMVA"], inner["bus"], inner["branch"])
    assert due.shape == (186, 118)
    assert flow.ptdf(list(range(1, 119))) == approx(due, abs=1e-9)


def pypower_flows_mw(case, load_scale, own_mw):
    """Dense, by PYPOWER's matrices. `own_mw` takes the place of the generator at bus 10."""
    inner = ext2int(deepcopy(case))
    bus, gen = inner["bus"], inner["gen"]
    by_bus, by_line, bus_shift, line_shift = makeBdc(100, bus, inner["branch"])
    net_mw = load_scale * (
        np.bincount(gen[:, 0].astype(int), gen[:, 1] * (gen[:, 0] != 9), 118) - bus[:, 2]
    )
    net_mw[9] += own_mw
    free = bus[:, 1] != 3
    angles = np.linalg.solve(
        by_bus.toarray()[free][:, free], ((net_mw - bus[:, 4]) / 100 - bus_shift)[free]
    )
    return 100 * (by_line.toarray()[:, free] @ angles + line_shift)


def test_flows_of_a_case_equal_pypowers_and_an_outage_binds(ieee):
    case, flow = ieee
    network = {"matpower": "grid.m", "buses": {"A": 10}, "load_scale": 0.8}
    plan = moved(dams("A"), network, flow=flow)
    assert flow_mw(plan) == approx(pypower_flows_mw(case, 0.8, 50), abs=1e-3)

    watched, out = flow.names.index("5-11"), flow.names.index("4-5")
    case["branch"][out, 10] = 0
    limit_mw = abs(pypower_flows_mw(case, 0.8, 20)[watched - 1])
    network |= {"lines": {"5-11": {"limit_mw": limit_mw}}}
    assert by_interval(moved(dams("A"), network, flow=flow), "A") == [50]
    plan = moved(dams("A"), network | {"line_outages": ["4-5"]}, flow=flow)
    assert by_interval(plan, "A") == approx([20], abs=1e-2)
    assert plan.tables["line_flows"]["outage"].dropna().tolist() == ["4-5"]
    with pytest.raises(HeadraceError, match="falls apart"):
        flow.outage_factors("9-10")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mpc.baseMVA", "base", "needs mpc.baseMVA"),
        ("0.0999", "0,0999", r"line \d+: each row"),
        ("0.0999", "0", "1-2 has no reactance"),
        ("1\t2\t0.0303", "1\t999\t0.0303", "bus 999"),
        ("%% bus data", "mpc.branch(:, 4) = 2 * mpc.branch(:, 4);", "line 4: code"),
    ],
)
def test_a_bad_case(tmp_path, old, new, message):
    path = write_case(tmp_path / "grid.m", case118())
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(HeadraceError, match=message):
        PowerFlow(read_case(path, "grid.m"))


def test_the_audit_finds_a_wrong_flow():
    fleet = portfolio(**dams("A"), network=line({"A": 1}, 30))
    inputs = inputs_for(fleet, [50])
    plan = redispatch_plan(fleet, inputs, audited_plan(fleet, inputs))
    plan.tables["line_flows"]["planned_flow_mw"] += 1
    assert "L: its flow" in audit_day(fleet, inputs, plan, None)[0]
