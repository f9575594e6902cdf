"""Re-plans that always end in the audit, and seeded random facts for them."""

from dataclasses import replace
from datetime import date
from functools import partial

import pyarrow as pa

from pipeline.audit.day import audit_day
from pipeline.basics.timeline import local_time
from pipeline.day.facts import Reading, Trades
from pipeline.day.state import Measurement
from pipeline.network.congestion import has_same_flows, redispatch_plan
from pipeline.planning.warnings import plan_warnings
from pipeline.portfolio.operations import Outage
from pipeline.store.plan_cells import plan_cells, plan_from_cells
from pipeline.trading.desk import bid_day, clear_day, replan_day
from pipeline.trading.standing import Lines
from tests.support.random_fleets import random_day, random_fleet, random_mixed_fleet


def stored(plan):
    """As it comes back from a file."""
    return plan_from_cells(plan.day, pa.table(plan_cells(plan)))


def instant_s(inputs, minute):
    return int(inputs.timeline.edges_s[0]) + 60 * minute


def reading(inputs, minute, name, quantity, value, unit=None):
    one = Measurement(name=name, unit=unit, quantity=quantity, value=value, source="gauge")
    return Reading(instant_s(inputs, minute), one)


def with_outages(fleet, *outages):
    added = [Outage.model_validate(outage) for outage in outages]
    return fleet.model_copy(update={"outages": [*fleet.outages, *added]})


def audited_bid(fleet, inputs, left=None):
    plan = bid_day(fleet, inputs, left)
    assert audit_day(fleet, inputs, plan, left) == []
    plan = redispatch_plan(fleet, inputs, plan) if fleet.network else plan
    return stored(plan)


def replanned(fleet, inputs, earlier, minute, basis=None, **facts):
    """`minute` counts from the day's start. Without the `basis` of `earlier`, it is solved."""
    inputs = replace(inputs, as_of_s=instant_s(inputs, minute), scenarios=[], **facts)
    interval = int(inputs.timeline.edges_s.searchsorted(inputs.as_of_s))
    lines = fleet.network and Lines(partial(redispatch_plan, fleet), partial(has_same_flows, fleet))
    plan = stored(replan_day(fleet, inputs, earlier.opening, earlier, interval, lines, basis))
    faults = audit_day(fleet, plan.inputs, plan, earlier.opening, earlier)
    assert not faults, faults
    return plan


def warned(fleet, plan):
    return " ".join(plan_warnings(fleet, plan))


def random_start(rng):
    """A portfolio, a day's inputs, and its plan: on known prices, or cleared."""
    day = [date(2025, 1, 6), date(2025, 3, 30), date(2025, 10, 26)][rng.integers(3)]
    fleet = random_mixed_fleet(rng, day) if rng.random() < 0.6 else random_fleet(rng)
    inputs = replace(random_day(rng, fleet, day), price_levels_eur_mwh=[-5, 20, 35, 50, 80])
    plan = audited_bid(fleet, inputs)
    if rng.random() < 0.3:
        plan = stored(clear_day(fleet, inputs, None, plan))
        assert audit_day(fleet, inputs, plan, None) == []
    return fleet, inputs, plan


def random_outage(rng, fleet, inputs, minute):
    def time(minutes):
        local = local_time(instant_s(inputs, int(minutes)), fleet.market.timezone)
        return local.isoformat(timespec="minutes")

    begins, plant = minute - rng.integers(0, 200), str(rng.choice(fleet.plant_names))
    outage = {"plant": plant, "from": time(begins), "until": time(begins + rng.integers(70, 600))}
    kinds = [{}, {"max_mw": float(rng.uniform(1, 15))}]
    kinds += [{"unit": "turbine 1"}] * (plant in fleet.hydro_plants)
    return outage | kinds[rng.integers(len(kinds))]


def random_facts(rng, fleet, inputs, minute):
    """Of the time before `minute`, and trades. Any of them may contradict the plan."""
    kept, over = inputs.timeline.kept, minute // inputs.timeline.minutes

    def some(names):
        return [name for name in names if rng.random() < 0.3]

    def read(name, quantity, value, unit=None):
        at = max(minute - int(rng.choice([0, 10, 300])), 1)
        return reading(inputs, at, name, quantity, float(value), unit)

    metered_mw = {
        name: [
            float(rng.choice([0, 0.02, rng.uniform(-12, 35)]))
            if t < over and rng.random() < 0.5
            else None
            for t in range(kept)
        ]
        for name in some(fleet.plant_names)
    }
    readings = [
        read(name, "volume_hm3", rng.uniform(0, 1.05) * fleet.reservoirs[name].max_hm3)
        for name in some(fleet.reservoirs)
    ]
    readings += [read(name, "energy_mwh", rng.uniform(0, 21)) for name in some(fleet.batteries)]
    readings += [read(n, "on", rng.integers(2), "turbine 1") for n in some(fleet.hydro_plants)]
    for name in some(fleet.thermal_units):
        power = read(name, "power_mw", rng.choice([0, 2, 20, 33]))
        on = power.measurement.model_copy(
            update={"quantity": "on", "value": float(power.measurement.value > 0)}
        )
        readings += [power, replace(power, measurement=on)]
    intraday_mw = rng.choice([0, 0, 0, -5, 5.0], kept) * (rng.random() < 0.4)
    return {
        "metered_mw": metered_mw,
        "readings": sorted(readings, key=lambda one: one.at_s) if minute else [],
        "trades": Trades([], intraday_mw.tolist(), (40 * intraday_mw).tolist()),
    }
