"""Price-dependent orders.

Each part of the portfolio that nothing joins to the rest is planned in all price scenarios at once,
with volumes that never fall as an interval's price rises. So the volumes of any one scenario can be
delivered together. The parts' curves add up to the bid.
"""

import time
from dataclasses import replace

import numpy as np

from pipeline.day_inputs import DayInputs, Scenario
from pipeline.model.context import Decided
from pipeline.model.fleet import Member, members_of, uncoupled_parts
from pipeline.model.thermal import marginal_cost_eur_mwh
from pipeline.model.two_stage import Task, solve_curves
from pipeline.orders import Curve, Orders
from pipeline.portfolio.market import price_limits_eur_mwh
from pipeline.portfolio.portfolio import Portfolio
from pipeline.state import State
from pipeline.trading.blocks import BlockOffer, block_offer, choose_offers
from pipeline.trading.curves import curve_through, exchange_curves
from pipeline.trading.reserve_holders import among_holders

# Unlikely scenarios far outside the others, so that curves say what to do in a spike or a slump:
# the scenarios' own extremes, moved by these multiples of their usual range.
_GUARDS = (-4, -1, 1, 4)
_GUARD_CHANCE = 0.002
_LEAST_RANGE_EUR_MWH = 20


def make_orders(
    portfolio: Portfolio, inputs: DayInputs, opening: State, reserves: Decided | None
) -> tuple[Orders, float, bool]:
    """Also the solver's gap, and whether it ran out of time."""
    scenarios, members = _scenarios(portfolio, inputs), members_of(portfolio)
    market, kept = portfolio.market, inputs.timeline.kept
    joined = bool(inputs.scenarios) or (market.max_sale_mw, market.max_purchase_mw) != (None, None)
    if portfolio.bidding.blocks and not joined:
        portfolio = among_holders(Task(portfolio, inputs, opening, members, reserves))
    parts = [members] if joined else uncoupled_parts(portfolio, members)
    prices = np.array([scenario.price_eur_mwh for scenario in scenarios])
    over_scenarios = inputs.over(scenarios)
    deadline = time.monotonic() + portfolio.planning.time_limit_seconds
    curves: list[list[Curve]] = []
    offers: list[BlockOffer | None] = []
    gap_eur, timed_out = 0.0, False
    for done, part in enumerate(parts):
        share = (deadline - time.monotonic()) / (len(parts) - done)
        task = Task(portfolio, over_scenarios, opening, part, reserves, seconds=share)
        task = replace(task, gap_eur=portfolio.planning.gap_eur / len(parts))
        volumes, proof = solve_curves(task, relaxed=not portfolio.bidding.whole_units)
        gap_eur, timed_out = gap_eur + proof.gap_eur, timed_out or proof.timed_out
        turning, tick = (
            _turning_prices(portfolio, inputs, part),
            portfolio.bidding.price_tick_eur_mwh,
        )
        own = [curve_through(prices[:, t], volumes[:, t], turning[t], tick) for t in range(kept)]
        curves.append(own)
        offers.append(None if joined else block_offer(replace(task, inputs=inputs), own))
    offers = choose_offers(portfolio.bidding, offers)
    curves = [own for own, offer in zip(curves, offers, strict=True) if offer is None]
    blocks = [block for offer in offers if offer for block in offer.blocks]
    nothing = [Curve(np.zeros(1), np.zeros(1))] * kept
    return (
        Orders(exchange_curves(portfolio, inputs, [nothing, *curves]), blocks),
        gap_eur,
        timed_out,
    )


def _scenarios(portfolio: Portfolio, inputs: DayInputs) -> list[Scenario]:
    """Every price path, on the tick, with every course of wind, sun and inflow."""
    chances, paths = (np.array(own) for own in zip(*inputs.price_paths, strict=True))
    reach = max(np.ptp(paths, axis=0).mean() / 2, _LEAST_RANGE_EUR_MWH)
    guards = [(paths.min if by < 0 else paths.max)(axis=0) + by * reach for by in _GUARDS]
    # One of them must lie below 0, where wind and sun turn.
    guards[0] = np.minimum(guards[0], -reach)
    chances = np.append(chances * (1 - len(guards) * _GUARD_CHANCE), [_GUARD_CHANCE] * len(guards))
    tick, limits = (
        portfolio.bidding.price_tick_eur_mwh,
        price_limits_eur_mwh(portfolio.market, inputs.timeline.day),
    )
    on_tick = ((np.vstack([paths, guards]).clip(*limits) / tick).round() * tick).round(6)
    physical: dict[tuple, Scenario] = {}
    for own in inputs.all_scenarios:
        earlier = physical.get(own.physical_key)
        physical[own.physical_key] = replace(
            own, probability=own.probability + (earlier.probability if earlier else 0)
        )
    return [
        replace(own, probability=float(chance * own.probability), price_eur_mwh=path.tolist())
        for chance, path in zip(chances, on_tick, strict=True)
        for own in physical.values()
    ]


def _turning_prices(
    portfolio: Portfolio, inputs: DayInputs, part: list[Member]
) -> list[float | None]:
    plants = [name for member in part for name in member.plants]
    if len(plants) == 1 and plants[0] in portfolio.farms:
        return [-portfolio.bidding.price_tick_eur_mwh] * inputs.timeline.count
    unit = portfolio.thermal_units.get(plants[0]) if len(plants) == 1 else None
    if unit and not (unit.quadratic_eur_mw2_h or unit.cost_curve):
        return list(marginal_cost_eur_mwh(unit, inputs))
    return [None] * inputs.timeline.count
