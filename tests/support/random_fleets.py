"""Seeded random portfolios and days."""

from datetime import timedelta

import numpy as np

from tests.support.plans import battery, curve, farm, inputs_for, lake, portfolio


def random_curve(rng, pumps=False):
    """Concave or not, of one to three segments."""
    flows = np.cumsum(rng.uniform(2, 8, rng.integers(2, 5)))
    slopes = rng.uniform(1.3, 1.6, len(flows)) if pumps else rng.uniform(0.7, 1.1, len(flows))
    powers = np.cumsum(np.diff(flows, prepend=0) * slopes)
    return curve(flows.round(2).tolist(), powers.round(2).tolist(), int(rng.integers(1, 3)))


def random_sections(rng):
    names = [f"r{n}" for n in range(rng.integers(2, 4))]
    reservoirs, plants = {}, {}
    for n, name in enumerate(names):
        size_he = float(rng.choice([0, 60, 400]))
        reservoirs[name] = lake(size_he, size_he / 2, min_release_m3s=float(rng.choice([0, 1])))
        plants[f"H{n}"] = {"from": name, "turbines": random_curve(rng)}
        if n + 1 < len(names):
            plants[f"H{n}"] |= {
                "to": str(rng.choice(names[n + 1 :])),
                "delay_minutes": int(rng.choice([0, 20, 135, 1700])),
                "initial_flow_m3s": 4,
            }
        if rng.random() < 0.3:
            plants[f"H{n}"]["pumps"] = random_curve(rng, pumps=True)
    unit = {
        "min_mw": 10,
        "max_mw": 30,
        "cost_eur_mwh": 40,
        "start_cost_eur_by_hours_off": {1: 50, 4: 200, 30: 500},
    }
    return {
        "market": {},
        "planning": {"future_price_eur_mwh": 35, "gap_eur": 300},
        "reservoirs": reservoirs,
        "hydro_plants": plants,
        "thermal_units": {"T": unit},
        "wind_farms": {"W": farm()},
        "contracts": {"c": {"mw": rng.uniform(0, 10, 24).round(1).tolist(), "price_eur_mwh": 45}},
    }


def random_fleet(rng):
    sections = random_sections(rng)
    sections["market"]["interval_minutes"] = int(rng.choice([30, 60, 60]))
    if rng.random() < 0.3:
        sections["market"]["max_sale_mw"] = 50
    return portfolio(**sections)


def random_day(rng, fleet, day, **more):
    timeline = fleet.timeline(day)
    count = timeline.count
    return inputs_for(
        fleet,
        (35 + 30 * np.sin(np.arange(count) * timeline.hours / 2) + rng.normal(0, 12, count)).round(
            2
        ),
        inflows={name: rng.uniform(2, 9, count) for name in fleet.reservoirs},
        available={name: rng.uniform(0, 20, count) for name in fleet.farms},
        day=day,
        kept=timeline.kept,
        **more,
    )


def random_mixed_fleet(rng, first_day):
    """Every kind of plant and limit. Limits that could clash are soft."""
    sections = random_sections(rng)

    def some(chance=0.5, **keys):
        return keys if rng.random() < chance else {}

    def soft(section, eur, chance=0.5, **keys):
        if added := some(chance, **keys):
            section |= added
            section.setdefault("penalties", {}).update(dict.fromkeys(keys, eur))

    for name, reservoir in sections["reservoirs"].items():
        size_hm3, plant = reservoir["max_hm3"], sections["hydro_plants"][f"H{name[1:]}"]
        soft(reservoir, 20, release_ramp_m3s_h=6)
        soft(reservoir, 60, max_release_m3s={"by_date": {"01-01": 12, f"{first_day:%m-%d}": 15}})
        soft(plant, 15, ramp_m3s_h=8)
        soft(plant, 5000, 0.3, min_daily_hm3=0.3, max_daily_hm3=0.6)
        reservoir |= some(loss_m3s=0.2, loss_share_day=0.01)
        if size_hm3:
            soft(reservoir, 9000, end_min_hm3=0.4 * size_hm3, end_max_hm3=0.7 * size_hm3)
            soft(reservoir, 2000, 0.3, min_hm3=0.3 * size_hm3)
            curve_eur = {
                "volume_hm3": [0, size_hm3 / 2, size_hm3],
                "value_eur": [0, 9000 * size_hm3, 13000 * size_hm3],
            }
            reservoir |= some(water_value_curve=curve_eur) or some(future_price_eur_mwh="auto")
            reservoir["level_curve"] = {"volume_hm3": [0, size_hm3], "level_m": [195, 205]}
            plant |= some(0.3, head={"reference_m": 100, "tailwater_m": 100})
        group = plant["turbines"][0]
        low, high = group["power_mw"][0], group["power_mw"][-1]
        group |= some(start_cost_eur=25) | some(
            0.3, forbidden_mw=[[0.6 * low + 0.4 * high, 0.4 * low + 0.6 * high]]
        )
        group |= some(quick_start_mw=high)
    unit = sections["thermal_units"]["T"]
    unit |= some(min_up_hours=7, min_down_hours=5) | some(quadratic_eur_mw2_h=0.1, no_load_eur_h=20)
    unit |= some(ramp_up_mw_h=8, ramp_down_mw_h=6) | some(quick_start_mw=12)
    sections["contracts"]["c"] |= some(band=0.2, total_days=2)
    soft(sections["market"], 200, 0.3, max_sale_mw=45, max_purchase_mw=10)
    sections["market"]["first_day"] = first_day
    sections["planning"] |= {"lookahead_hours": int(rng.choice([0, 3])), "gap_eur": 5000}
    down = {"from": f"{first_day} 21:30", "until": f"{first_day + timedelta(1)} 04:00"}
    product = {
        "direction": str(rng.choice(["up", "down", "symmetric"])),
        "spinning": bool(rng.random() < 0.5),
    }
    soft(product, 50, 1, obligation_mw=4)
    return portfolio(
        **sections,
        solar_farms={"S": {"peak_mw": 20}},
        batteries={
            "B": battery(charge_efficiency=0.85, wear_cost_eur_mwh=2, **some(min_charge_mw=4))
        },
        outages=[
            {"plant": "T", **down, **some(max_mw=15)},
            {"plant": "H0", "unit": "turbine 1", **down},
        ],
        **some(0.7, reserves={"R": product | some(price_eur_mw_h=9, max_mw=15)}),
        **some(grid_connections={"G": {"plants": ["W", "S", "B"], "max_export_mw": 22}}),
    )
