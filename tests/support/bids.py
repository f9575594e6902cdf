"""Bids with blocks on given price paths, which always end in the audit."""

from dataclasses import replace

import numpy as np

from pipeline.audit.day import audit_day
from pipeline.day.orders import Curve, Orders
from pipeline.model.fleet import component_specs
from pipeline.planning.states import opening_state
from pipeline.planning.task import Task
from pipeline.trading.blocks.offers import block_offer
from pipeline.trading.curves.exchange import fixed_curves
from pipeline.trading.desk import bid_day, clear_day, delivered
from tests.support.plans import battery, inputs_for, portfolio

GAS = {
    "min_mw": 50,
    "max_mw": 60,
    "cost_eur_mwh": 50,
    "start_cost_eur_by_hours_off": {1: 2000},
    "min_up_hours": 4,
}
STORE = battery(max_mwh=10, end_max_mwh=0, charge_efficiency=0.8)


def with_blocks(bidding=None, **sections):
    bidding = {"blocks": True} | (bidding or {})
    return portfolio(planning={"prices": "forecast"}, bidding=bidding, **sections)


def long_run_paths(minutes):
    """GAS pays from 02:00 to 22:00 on the mean, but single hours swing far either way."""
    swings = 40 * (-1) ** np.arange(20)
    days = [level + sign * swings for level in (80, 55) for sign in (1, -1)]
    return np.repeat(np.pad(days, ((0, 0), (2, 2))), 60 // minutes, axis=1).astype(float)


def inputs_with(fleet, paths, **more):
    paths = np.array(paths, dtype=float)
    chances_and_paths = [(1 / len(paths), path) for path in paths.tolist()]
    return replace(inputs_for(fleet, paths.mean(axis=0), **more), price_paths=chances_and_paths)


def offer(fleet, paths):
    """Of the one plant, against curves that trade nothing."""
    inputs = inputs_with(fleet, paths)
    task = Task(fleet, inputs, opening_state(fleet, None, []), component_specs(fleet))
    return block_offer(task, [Curve(np.zeros(1), np.zeros(1))] * inputs.timeline.kept)


def block_bid(fleet, paths):
    """The offer as a whole bid."""
    inputs, own = inputs_with(fleet, paths), offer(fleet, paths)
    nothing = fixed_curves(fleet, inputs, np.zeros(inputs.timeline.kept))
    return _audited(
        fleet,
        inputs,
        delivered(fleet, inputs, None, Orders(nothing, own.blocks if own else []), None),
    )


def bid(fleet, paths, **more):
    inputs = inputs_with(fleet, paths, **more)
    return _audited(fleet, inputs, bid_day(fleet, inputs, None))


def _audited(fleet, inputs, plan):
    plan = plan.with_result(planned_profit_eur=0.0)
    assert audit_day(fleet, inputs, plan, None) == []
    return inputs, plan


def cleared(fleet, inputs, plan, prices):
    real = replace(inputs, price_eur_mwh=list(map(float, prices)), price_paths=[])
    done = clear_day(fleet, real, None, plan)
    assert audit_day(fleet, real, done, None) == []
    return done


def blocks_of(inputs, plan):
    return Orders.of(plan.tables, inputs.timeline).blocks


def desk(future=30, planning=None, **sections):
    planning = {"prices": "forecast", "future_price_eur_mwh": future} | (planning or {})
    return portfolio(planning=planning, **sections)


def flat(*levels, count=4):
    return [[level] * count for level in levels]


def curves_of(fleet, paths, **more):
    inputs, plan = bid(fleet, paths, **more)
    return Orders.of(plan.tables, inputs.timeline).curves


def offered_mw(curve, *prices):
    return curve.at(np.array(prices)).tolist()


def missed_mw(plan):
    return plan.tables["positions"].eval("position_mw - bid_mw").abs().to_numpy()
