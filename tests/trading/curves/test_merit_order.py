"""Plants whose intervals nothing links bid their exact merit order, whatever the forecast."""

import numpy as np
import pytest
from pytest import approx

from tests.support.bids import bid, cleared, curves_of, desk, flat, offered_mw
from tests.support.plans import battery, curve, farm, lake, plant

PATHS = flat(60, 120, 180)
BIG_LAKE = {"lake": lake(100_000, 50_000)}


def first_curve(future=30, available=None, **sections):
    return curves_of(desk(future, **sections), PATHS, available=available)[0]


def test_no_load_cost_is_in_the_break_even_price():
    gas = {"min_mw": 20, "max_mw": 80, "cost_eur_mwh": 45, "no_load_eur_h": 2000}
    # 45 + 2,000 / 80
    assert offered_mw(first_curve(thermal_units={"G": gas}), -500, 70, 70.1, 4000) == [0, 0, 80, 80]


def test_a_peaker_is_offered_far_above_every_path():
    units = {"P": {"max_mw": 30, "cost_eur_mwh": 950}, "Never": {"max_mw": 9, "cost_eur_mwh": 4500}}
    assert offered_mw(first_curve(thermal_units=units), 950, 950.1, 4000) == [0, 30, 30]


def test_a_quadratic_cost_starts_at_its_least_mean_cost_and_then_rises():
    gas = {"max_mw": 100, "cost_eur_mwh": 20, "no_load_eur_h": 400, "quadratic_eur_mw2_h": 0.25}
    # The mean cost is least at 40 MW, where it is 40 EUR/MWh. The marginal cost is 20 + MW / 2.
    found = offered_mw(first_curve(thermal_units={"G": gas}), 40, 40.1, 55, 70, 99)
    assert found == approx([0, 40.2, 70, 100, 100])


@pytest.mark.parametrize("future", [130, 900])
def test_water_is_sold_above_its_value_segment_by_segment(future):
    dam = plant("lake", (10, 30, 40), (9, 33, 40))
    found = first_curve(future, reservoirs=BIG_LAKE, hydro_plants={"Dam": dam})
    # 1 HE yields 1.1 MWh at the best point, and 0.7 beyond it.
    best, beyond = future / 1.1, future / 0.7
    assert offered_mw(found, best - 0.1, best + 0.1, beyond - 0.1, beyond + 0.1) == [0, 33, 33, 40]


def test_a_minimum_release_is_free_water():
    lakes = {"lake": lake(100_000, 50_000, min_release_m3s=20)}
    found = first_curve(
        90, reservoirs=lakes, hydro_plants={"Dam": plant("lake", (30, 50), (30, 50))}
    )
    # The minimum of 30 MW takes 10 HE more than must go anyway: 10 x 90 / 30.
    assert offered_mw(found, 29.9, 30.1, 89.9, 90.1) == [0, 30, 30, 50]


def test_a_battery_that_cannot_fill_or_empty_steps_at_its_losses_and_wear():
    store = battery(
        max_mwh=1000,
        initial_mwh=500,
        charge_efficiency=0.9,
        discharge_efficiency=0.8,
        wear_cost_eur_mwh=7,
    )
    found = first_curve(100, batteries={"B": store})
    assert offered_mw(found, 71.9, 72.1, 106.9, 107.1) == [-10, 0, 0, 10]


@pytest.mark.parametrize(
    "tie",
    [
        {},
        {"market": {"max_sale_mw": 400, "max_purchase_mw": 5}},
        {"grid_connections": {"line": {"max_export_mw": 400}}},
        {"reserves": {"R": {"direction": "up", "price_eur_mw_h": 0}}},
        {"reserves": {"R": {"direction": "up", "spinning": False, "obligation_mw": 5}}},
    ],
)
def test_a_tie_that_does_not_bind_changes_nothing(tie):
    units = {
        "G": {"min_mw": 30, "max_mw": 90, "cost_eur_mwh": 40, "quadratic_eur_mw2_h": 0.5},
        "Standby": {"min_mw": 2, "max_mw": 9, "cost_eur_mwh": 5000, "quick_start_mw": 9},
    }
    found = first_curve(available={"W": 35}, wind_farms={"W": farm()}, thermal_units=units, **tie)
    assert offered_mw(found, -3, 0, 0.1, 55, 55.1, 70, 93.4, 130) == approx(
        [0, 0, 35, 35, 65, 65, 88.4, 125]
    )


def test_a_limit_that_binds_moves_the_break_even_price():
    gas = {"min_mw": 20, "max_mw": 100, "cost_eur_mwh": 50, "no_load_eur_h": 2400}
    sections = {"wind_farms": {"W": farm()}, "thermal_units": {"G": gas}}
    found = first_curve(available={"W": 40}, market={"max_sale_mw": 100}, **sections)
    # Only 60 MW are left to carry the no-load cost.
    assert offered_mw(found, 0, 0.1, 89.9, 90.1, 4000) == [0, 40, 40, 100, 100]


def test_too_few_points_never_sell_below_cost():
    units = {f"G{eur}": {"min_mw": 5, "max_mw": 10, "cost_eur_mwh": eur} for eur in (10, 12, 80)}
    found = first_curve(thermal_units=units, bidding={"max_points": 6})
    assert offered_mw(found, 11, 12, 12.1, 80, 80.1) == [0, 0, 20, 20, 30]


def random_plants(rng):
    """Each as its section's entry, and the outputs that it can have with their cost in EUR/h."""
    sections = {"thermal_units": {}, "hydro_plants": {}, "reservoirs": {}, "batteries": {}}
    choices = []
    for n in range(rng.integers(1, 4)):
        low, high = np.sort(rng.choice(np.arange(0, 200, 5), 2, replace=False)).tolist()
        unit = {
            "min_mw": low,
            "max_mw": high,
            "cost_eur_mwh": rng.choice([-20, 35, 90, 700]) + rng.uniform(0, 30),
        }
        unit |= {"no_load_eur_h": rng.choice([0, 1500]), "must_run": bool(rng.random() < 0.2)}
        unit["quadratic_eur_mw2_h"] = rng.choice([0, 0, 0.2])
        mw = np.linspace(low, high, 20 * (high - low) + 1)
        eur_h = (
            unit["no_load_eur_h"] + unit["cost_eur_mwh"] * mw + unit["quadratic_eur_mw2_h"] * mw**2
        )
        if rng.random() < 0.4:
            points = {
                "power_mw": [low, (low + high) / 2, high],
                "cost_eur_h": np.cumsum(rng.uniform(0, 3000, 3)).tolist(),
            }
            unit["cost_curve"], eur_h = points, eur_h + np.interp(mw, *points.values())
        sections["thermal_units"][f"G{n}"] = unit
        choices.append((mw, eur_h) if unit["must_run"] else (np.append(0, mw), np.append(0, eur_h)))
    for n in range(rng.integers(0, 3)):
        flows, count = np.cumsum(rng.uniform(5, 20, 3)), int(rng.integers(1, 3))
        powers, eur_he = (
            np.cumsum(np.diff(flows, prepend=0) * rng.uniform(0.6, 1.1, 3)),
            rng.uniform(10, 400),
        )
        sections["reservoirs"][f"L{n}"] = lake(100_000, 50_000, water_value_eur_he=eur_he)
        entry = plant(f"L{n}", flows.tolist(), powers.tolist(), count)
        choices += [(np.append(0, powers), eur_he * np.append(0, flows))] * count
        if rng.random() < 0.4:
            entry["pumps"] = curve([20], [30])
            choices.append((np.array([0, -30]), np.array([0, -20 * eur_he])))
        sections["hydro_plants"][f"H{n}"] = entry
    return sections, choices


@pytest.mark.parametrize("seed", range(25))
def test_random_unlinked_portfolios_match_a_search_over_every_output(seed):
    rng = np.random.default_rng(seed)
    sections, choices = random_plants(rng)
    wind_mw, load_mw = rng.uniform(0, 60, 2), rng.uniform(0, 30)
    sections |= {"wind_farms": {"W": farm()}, "contracts": {"load": {"mw": load_mw}}}
    sections |= [
        {},
        {"market": {"max_sale_mw": 5000}},
        {"grid_connections": {"C": {"max_export_mw": 5000}}},
    ][seed % 3]
    fleet = desk(**sections)
    inputs, plan = bid(fleet, rng.normal(70, 40, (5, 2)), available={"W": wind_mw})
    rows = plan.tables["bids"]
    for t, (_, points) in enumerate(rows.groupby("start_utc")):
        prices = np.append(rng.uniform(-500, 4000, 40), rng.uniform(-50, 500, 160)).round(1)
        prices = np.append(prices[prices != 0], [-500, 4000])
        due_mw = (prices > 0) * wind_mw[t] - load_mw
        for mw, eur_h in choices:
            due_mw += mw[(np.outer(prices, mw) - eur_h).argmax(axis=1)]
        found_mw = np.interp(prices, points["price_eur_mwh"], points["volume_mw"])
        # A tick for the volume, and a twentieth of a MW for each unit's grid of outputs.
        assert found_mw == approx(due_mw, abs=0.1 + 0.05 * len(sections["thermal_units"]))
    done = cleared(fleet, inputs, plan, rng.uniform(-50, 300, 2).round(1))
    positions = done.tables["positions"]
    assert positions["position_mw"].to_numpy() == approx(positions["bid_mw"].to_numpy(), abs=0.1)


@pytest.mark.slow
def test_a_limit_that_binds_late_leaves_the_steps_exact_at_quarter_hours():
    units = {
        "G": {"min_mw": 20, "max_mw": 50, "cost_eur_mwh": 70},
        "P": {"min_mw": 5, "max_mw": 10, "cost_eur_mwh": 900, "no_load_eur_h": 600},
    }
    fleet = desk(
        90,
        market={"interval_minutes": 15},
        reservoirs={"lake": lake(100_000, 50_000, min_release_m3s=20)},
        hydro_plants={"Dam": plant("lake", (30, 50), (30, 50))},
        thermal_units=units,
        grid_connections={"line": {"max_export_mw": 106}},
    )
    found = curves_of(fleet, np.random.default_rng(0).normal(60, 20, (4, 96)))
    # The peaker has 6 MW to carry its no-load cost: 900 + 600 / 6.
    assert {tuple(offered_mw(one, 29.9, 30.1, 999.9, 1000.1)) for one in found} == {
        (0, 30, 100, 106)
    }
