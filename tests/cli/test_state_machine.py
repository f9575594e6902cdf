"""Seeded random days at a desk: whatever is run, written or edited, no fact ever changes."""

import random
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
import yaml

from pipeline.project.project import Project
from tests.support.plans import DAY, MARKET, battery, lake, plant
from tests.support.projects import stamps, succeeds, write, write_csv
from tests.support.random_fleets import random_sections

DAYS = [DAY + timedelta(n) for n in range(3)]
# What the plants did, by table.
DONE = {
    "schedule": ["plant", "unit", "power_mw", "flow_m3s", "running", "curtailed_mw"],
    "reservoir_levels": ["reservoir", "volume_he", "spill_m3s"],
    "gate_flows": ["gate", "flow_m3s"],
    "battery_levels": ["battery", "energy_mwh"],
}


def random_portfolio(rng):
    tree = random_sections(np.random.default_rng(rng.randrange(10**6)))
    tree["market"] = dict(MARKET)
    tree["planning"] |= {"prices": rng.choice(["forecast", "forecast", "actual"]), "gap_eur": 100}
    tree["bidding"] = {"style": rng.choice(["curves", "fixed"]), "scenarios": 3}
    for reservoir in tree["reservoirs"].values():
        reservoir["inflow_m3s"] = rng.choice([3, 8, 30])
    tree["reservoirs"]["top"] = lake(300, 150, inflow_m3s=4)
    tree["reservoirs"]["top"]["level_curve"] = {"volume_hm3": [0, 1.08], "level_m": [195, 205]}
    tree["hydro_plants"]["Top"] = plant("top", to="r0", delay_minutes=90)
    features = {
        "batteries": {"B": battery(charge_efficiency=0.9)},
        "gates": {"sluice": {"from": "top", "to": "r1", "min_m3s": 1, "max_m3s": 5}},
        "reserves": {"up": {"direction": "up", "price_eur_mw_h": 6, "max_mw": 5}},
        "grid_connections": {"G": {"plants": ["W", "T"], "max_export_mw": 35}},
    }
    tree |= {key: section for key, section in features.items() if rng.random() < 0.5}
    if rng.random() < 0.4:
        tree["hydro_plants"]["Top"]["head"] = {"reference_m": 100, "tailwater_m": 100}
    if rng.random() < 0.3:
        tree["planning"]["lookahead_hours"] = 3
        if "reserves" in tree:
            tree["reserves"]["up"] |= {"obligation_mw": 3, "penalties": {"obligation_mw": 4}}
    if rng.random() < 0.25:
        names = [*tree["hydro_plants"], "T", "W", *tree.get("batteries", ())]
        factors = {name: float(name == "Top") for name in names}
        tree["network"] = {"lines": {"L": {"ptdf": factors, "limit_mw": 7}}}
    return tree


class Desk:
    """Keeps its own account of the facts, from what it has done and seen."""

    def __init__(self, folder, rng):
        self.folder, self.rng, self.tree = folder, rng, random_portfolio(rng)
        self.forecasts = self.tree["planning"]["prices"] == "forecast"
        self.priced = []
        # By day: the orders that were written, the volumes that they cleared, and what is done.
        self.sent, self.cleared, self.done = {}, {}, {}
        self.replanned_at = {}
        # Days whose wind or outages may have changed since they were planned.
        self.disturbed = set()
        self._save()
        self._write_prices(DAY - timedelta(5), 5)
        for day in DAYS:
            self._write_wind(day)
        self.new_prices()
        self.run()

    def _save(self):
        write(self.folder / "portfolio.yaml", yaml.safe_dump(self.tree))

    def _write_prices(self, first, days=1):
        rows = [
            (time, round(40 + 35 * np.sin(n / 3) + self.rng.gauss(0, 15), 1))
            for n, time in enumerate(stamps(first, days))
        ]
        write_csv(self.folder / f"inputs/prices/{first}.csv", "time,price_eur_mwh", rows)

    def _write_wind(self, day, kind="wind"):
        rows = [(time, round(self.rng.uniform(0, 20), 1)) for time in stamps(day)]
        write_csv(self.folder / f"inputs/{kind}/W {day}.csv", "time,power_mw", rows)

    def _stored(self):
        return Project(self.folder).store.days()

    def _plan(self, day):
        return Project(self.folder).store.plans.read("results", day)

    def run(self):
        succeeds("run", self.folder, "--to", DAYS[-1])

    def run_again(self):
        first = self.rng.choice(self._stored())
        succeeds("run", self.folder, "--from", first, "--to", self._stored()[-1])

    def run_stale(self):
        succeeds("run", self.folder, "--stale")
        succeeds("audit", self.folder)
        assert "stale" not in succeeds("check", self.folder).err

    def write_orders(self):
        day = self.rng.choice(self._stored())
        succeeds("orders", self.folder, "--day", day)
        self.sent.setdefault(day, self._plan(day).tables["bids"])

    def new_prices(self):
        if len(self.priced) < len(DAYS):
            self.priced.append(DAYS[len(self.priced)])
            self._write_prices(self.priced[-1])

    def correct_prices(self):
        day = self.rng.choice(self.priced)
        self._write_prices(day)
        self.cleared.pop(day, None)
        self.run_stale()

    def edit(self):
        rng, tree, day = self.rng, self.tree, self.rng.choice(DAYS)
        match rng.randrange(5):
            case 0:
                tree["thermal_units"]["T"]["cost_eur_mwh"] = rng.randrange(10, 90)
            case 1:
                tree["planning"]["future_price_eur_mwh"] = rng.randrange(10, 90)
            case 2:
                tree["market"]["interval_minutes"] = rng.choice([30, 60])
            case 3:
                tree["hydro_plants"]["Top"]["turbines"][0]["power_mw"] = [0, rng.randrange(8, 14)]
            case 4:
                self._write_wind(day)
                self._disturb(day)
        self._save()

    def _disturb(self, day):
        self.disturbed |= {day, day - timedelta(1)}

    def trip(self):
        if not (chosen := self._time_to_replan()):
            return
        day, at = chosen
        outage = {"from": f"{at:%Y-%m-%d %H:%M}", "until": f"{day} 23:59"}
        outage |= {"plant": self.rng.choice(["T", "W", "Top", "H0"]), "announced": outage["from"]}
        self.tree["outages"] = [*self.tree.get("outages", []), outage]
        self._save()
        self._disturb(day)
        self._replan(day, at)

    def replan(self):
        """Once to take in what may have changed, and then on unchanged inputs."""
        if not (chosen := self._time_to_replan()):
            return
        day, at = chosen
        if self.forecasts and self._plan(day).result["stage"] == "bid":
            self.run()
        first, is_disturbed = self._plan(day), day in self.disturbed
        self._replan(day, at)
        second, later = self._plan(day), at + timedelta(minutes=self.rng.randrange(1, 200))
        if not is_disturbed and first.opening == second.opening:
            assert_same_worth(second, first)
        if later.date() == day:
            self._replan(day, later)
            assert_same_worth(self._plan(day), second)

    def _time_to_replan(self):
        days = [day for day in self._stored() if day in self.priced]
        day = self.rng.choice(days)
        since = self.replanned_at.get(day, pd.Timestamp(day))
        at = since + timedelta(minutes=self.rng.randrange(1, 600))
        return (day, at) if at.date() == day else None

    def _replan(self, day, at):
        before = self._plan(day)
        succeeds("replan", self.folder, "--at", f"{at:%Y-%m-%d %H:%M}")
        self.replanned_at[day] = at
        self.disturbed.discard(day)
        after = self._plan(day)
        self.sent.setdefault(day, after.tables["bids"])
        self.done[day] = past(after, at)
        if before.opening == after.opening and (
            before.result["stage"] != "bid" or not self.forecasts
        ):
            assert_same_past(past(before, at), after)

    def settle(self):
        for day in self.priced:
            self._write_wind(day, "measured_wind")
        self.run()

    def check_facts(self):
        for day, bids in self.sent.items():
            plan = self._plan(day)
            pd.testing.assert_frame_equal(plan.tables["bids"], bids, check_exact=True)
            if plan.result["stage"] != "bid" or not self.forecasts:
                volumes_mw = plan.tables["positions"]["bid_mw"].tolist()
                # A plan on known prices has its own volumes, and their orders are on the tick.
                tick_mw = 0 if self.forecasts else 0.1
                assert volumes_mw == pytest.approx(
                    self.cleared.setdefault(day, volumes_mw), abs=tick_mw
                )
        for day, tables in self.done.items():
            assert self._plan(day).result["stage"] == "replanned"
            assert_same_past(tables, self._plan(day))


def past(plan, at):
    """The intervals that have ended by then."""
    tables = {}
    for name, columns in DONE.items():
        rows = plan.tables[name]
        ends = rows["start_local"] + pd.to_timedelta(rows["minutes"], unit="min")
        rows = rows.loc[ends <= at, ["start_local", *columns]]
        tables[name] = rows.sort_values(list(rows.columns[:3]), ignore_index=True)
    return at, tables


def assert_same_past(earlier, plan):
    at, tables = earlier
    for name, rows in past(plan, at)[1].items():
        pd.testing.assert_frame_equal(rows, tables[name], atol=1e-6, obj=name)


def assert_same_worth(plan, earlier):
    assert plan.result["version"] == earlier.result["version"] + 1
    assert plan.result["horizon_value_eur"] == pytest.approx(
        earlier.result["horizon_value_eur"], abs=0.01
    )


STEPS = {
    Desk.run: 3,
    Desk.run_again: 2,
    Desk.run_stale: 3,
    Desk.write_orders: 3,
    Desk.new_prices: 2,
    Desk.correct_prices: 1,
    Desk.edit: 4,
    Desk.trip: 2,
    Desk.replan: 2,
    Desk.settle: 1,
}


def play(folder, seed, steps):
    desk = Desk(folder, rng := random.Random(seed))
    for step in [*rng.choices(list(STEPS), list(STEPS.values()), k=steps), Desk.run_stale]:
        print(step.__name__)
        step(desk)
        desk.check_facts()
    return desk


@pytest.mark.parametrize("seed", range(1, 5))
def test_no_fact_ever_changes(tmp_path, seed):
    assert play(tmp_path, seed, 16).sent
