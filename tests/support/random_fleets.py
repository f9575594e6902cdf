"""Seeded random portfolios and days."""

import numpy as np

from tests.support.plans import curve, farm, inputs_for, lake, portfolio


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
        available={name: rng.uniform(0, 20, count) for name in fleet.wind_farms},
        day=day,
        kept=timeline.kept,
        **more,
    )
