"""Plants whose head moves, and a dynamic programme that plans them without the model."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from tests.support.plans import HM3_PER_HE, curve, lake, portfolio


def sloped(max_he, initial_he, levels_m, **more):
    """A lake whose levels lie at equal steps of volume."""
    volumes_hm3 = np.linspace(0, max_he * HM3_PER_HE, len(levels_m)).tolist()
    level_curve = {"volume_hm3": volumes_hm3, "level_m": list(levels_m)}
    return lake(max_he, initial_he, level_curve=level_curve, **more)


@dataclass
class Step:
    """A lake and the plant below it. The lake ends no lower than it began, in whole HE."""

    max_he: int
    initial_he: int
    levels_m: list[float]
    reference_m: float
    # Flows and powers of one unit.
    turbine: tuple[list[float], list[float]]
    count: int = 1
    pump: tuple[list[float], list[float]] | None = None
    inflow_m3s: int = 0
    loss_s2_m5: float = 0.0
    # Releases and levels. Without it, the last plant's tailwater is at 0.
    tailwater: tuple[list[float], list[float]] | None = None

    def level_m(self, he):
        return np.interp(he, np.linspace(0, self.max_he, len(self.levels_m)), self.levels_m)

    def choices(self):
        """Whole flows, each with the most power (or least load) that the units have with it."""
        flows, powers = self.turbine
        best = {0: 0.0}
        for running in range(1, self.count + 1):
            for q in range(int(np.ceil(running * flows[0])), int(running * flows[-1]) + 1):
                best[q] = max(best.get(q, 0), running * np.interp(q / running, flows, powers))
        if self.pump:
            for q in range(int(self.pump[0][0]), int(self.pump[0][-1]) + 1):
                best[-q] = -np.interp(q, *self.pump)
        return best.items()


def cascade(steps, ends_he=None, **sections):
    """The portfolio and its inflows."""
    reservoirs, plants = {}, {}
    for n, step in enumerate(steps):
        end_hm3 = (ends_he[n] if ends_he else step.initial_he) * HM3_PER_HE
        reservoirs[f"r{n}"] = sloped(
            step.max_he, step.initial_he, step.levels_m, end_min_hm3=end_hm3
        )
        is_last = n == len(steps) - 1
        head = {"reference_m": step.reference_m, "loss_s2_m5": step.loss_s2_m5}
        if step.tailwater:
            releases_m3s, levels_m = step.tailwater
            head["tailwater_curve"] = {"release_m3s": releases_m3s, "level_m": levels_m}
        elif is_last:
            head["tailwater_m"] = 0
        plants[f"P{n}"] = {
            "from": f"r{n}",
            "to": None if is_last else f"r{n + 1}",
            "head": head,
            "turbines": curve(*step.turbine, step.count),
            "pumps": curve(*step.pump) if step.pump else [],
        }
    sections = {"planning": {"gap_eur": 10}} | sections
    fleet = portfolio(reservoirs=reservoirs, hydro_plants=plants, **sections)
    return fleet, {f"r{n}": step.inflow_m3s for n, step in enumerate(steps)}


def _hour(steps, volumes_he, choice):
    """The volumes after it, and the power. Only a full lake spills."""
    after, releases, arriving = [], [], 0
    for step, before, (q, _) in zip(steps, volumes_he, choice, strict=True):
        unspilled = before + step.inflow_m3s + arriving - q
        after.append(np.minimum(unspilled, step.max_he))
        arriving = q + unspilled - after[-1]
        releases.append(max(q, 0) + unspilled - after[-1])
    levels = [s.level_m((a + b) / 2) for s, a, b in zip(steps, volumes_he, after, strict=True)]
    power_mw = 0
    for n, (step, (q, mw)) in enumerate(zip(steps, choice, strict=True)):
        tail_m = levels[n + 1] if n + 1 < len(steps) else 0
        if step.tailwater:
            tail_m = np.maximum(tail_m, np.interp(releases[n], *step.tailwater))
        head_m = levels[n] - tail_m - step.loss_s2_m5 * q * abs(q)
        power_mw = power_mw + mw * head_m / step.reference_m
    return after, power_mw


def random_run(rng, steps, hours):
    """The power in each hour of some plan, and the volumes that it leaves."""
    choices = list(product(*(step.choices() for step in steps)))
    volumes_he, powers_mw = [step.initial_he for step in steps], []
    while len(powers_mw) < hours:
        # Full load and standstill leave the least room.
        pick = rng.choice([0, np.argmax([sum(mw for _, mw in c) for c in choices]), -1])
        choice = choices[rng.integers(len(choices)) if pick < 0 else pick]
        after, power_mw = _hour(steps, volumes_he, choice)
        if min(after) >= 0:
            volumes_he, powers_mw = after, [*powers_mw, float(power_mw)]
    return powers_mw, [float(he) for he in volumes_he]


def best_on_grid_eur(steps, prices):
    """Over hourly plans with whole flows, and so at most the best."""
    volumes = np.meshgrid(*(np.arange(step.max_he + 1) for step in steps), indexing="ij")
    moves = []
    for choice in product(*(step.choices() for step in steps)):
        after, power_mw = _hour(steps, volumes, choice)
        barred = np.where(np.min(after, axis=0) < 0, -np.inf, 0)
        moves.append((tuple(np.maximum(after, 0)), power_mw, barred))
    opening = tuple(step.initial_he for step in steps)
    is_refilled = np.all([v >= he for v, he in zip(volumes, opening, strict=True)], axis=0)
    value_eur = np.where(is_refilled, 0.0, -np.inf)
    for price in reversed(prices):
        value_eur = np.max([price * mw + bar + value_eur[to] for to, mw, bar in moves], axis=0)
    return float(value_eur[opening])


def random_cascade(rng, plants):
    """Ponds of a few hours' flow, whose heads move by up to a third."""
    steps, full = [], 20 if plants == 1 else 6
    for n in range(plants):
        floor_m, max_he = 30.0 * (plants - n) - 10, int(rng.integers(3, 8) * full)
        rises = np.sort(rng.uniform(0.5, 4, 2))[:: rng.choice([-1, -1, 1])]
        shaped = ([0.4 * full, 0.8 * full, full], [7, 17, 20]) if rng.random() < 0.6 else None
        step = Step(
            max_he,
            int(rng.integers(max_he // 3, max_he + 1)),
            (floor_m + np.cumsum([0, *rises])).tolist(),
            reference_m=25,
            turbine=shaped or ([0, full], [0, 20]),
            count=int(rng.integers(1, 3)) if plants == 1 else 1,
            pump=([full // 2], [14]) if n == 0 and rng.random() < 0.4 else None,
            inflow_m3s=int(rng.integers(1, 0.7 * full)) * (n == 0),
        )
        if rng.random() < 0.5:
            step.loss_s2_m5 = rng.uniform(0.5, 2.5) / (step.count * full) ** 2
        if rng.random() < 0.4:
            step.tailwater = [0, full / 2, 3 * full], [floor_m - 20 + m for m in (0, 1, 2.5)]
        steps.append(step)
    return steps


def random_prices(rng, hours):
    swing = rng.uniform(5, 40) * np.sin(np.arange(hours) / 2 + rng.uniform(0, 6))
    return (60 + swing + rng.normal(0, 5, hours)).round(2).tolist()
