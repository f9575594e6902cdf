"""Holds a delivery to the cleared volumes: a party may not go out of balance on purpose."""

import math
from collections.abc import Sequence

import numpy as np

from pipeline.model.context import TIE_BREAK_EUR, Context
from pipeline.model.thermal.start_costs import start_cost_eur
from pipeline.model.thermal.unit import running_cost_eur_h
from pipeline.model.water_value import battery_worth, most_lost_eur_he, water_worths
from pipeline.portfolio.energy import route_mwh_per_he
from pipeline.solver.linear import Expr

# Beyond what an imbalance could gain, for the costs that delivering causes in other intervals.
_MARGIN_EUR_MWH = 500.0
# A unit's start is spread over at least this share of its full power.
_LEAST_LOAD_SHARE = 0.1


def hold_firm(
    context: Context,
    bid_mw: list[float],
    surplus_mw: list[Expr],
    short_mw: list[Expr],
    surplus_eur_mwh: np.ndarray,
    hedge_mw: Sequence[float],
) -> None:
    """Each MWh off the bid is charged more than it could earn or save.

    `hedge_mw` is the surplus, or shortfall, that a bid over scenarios has left open by design.
    """
    prices_eur_mwh, hours = context.inputs.price_eur_mwh, context.hours
    firm_eur_mwh = firm_charge_eur_mwh(context)
    context.problem.programme.is_degenerate = True
    for t, rounding_mw in enumerate(_farms_rounding_mw(context, bid_mw)):
        context.steer(-firm_eur_mwh * hours * (surplus_mw[t] + short_mw[t]))
        if hedge_mw and hedge_mw[t]:
            open_mw = context.problem.variable(0, abs(hedge_mw[t]))
            context.problem.at_most(open_mw, (surplus_mw if hedge_mw[t] > 0 else short_mw)[t])
            context.steer(firm_eur_mwh * hours * open_mw)
        elif rounding_mw and prices_eur_mwh[t] > 0:
            # It is let out for nothing, so no plant that has a cost will make it.
            excused_mw = context.problem.variable(0, rounding_mw)
            context.problem.at_most(excused_mw, surplus_mw[t])
            excuse_eur_mwh = firm_eur_mwh - surplus_eur_mwh[t] + 1.5 * TIE_BREAK_EUR
            context.steer(excuse_eur_mwh * hours * excused_mw)


def firm_charge_eur_mwh(context: Context) -> float:
    top_eur_mwh = max(map(abs, context.inputs.price_eur_mwh))
    return _MARGIN_EUR_MWH + top_eur_mwh + _dearest_eur_mwh(context)


def _farms_rounding_mw(context: Context, bid_mw: list[float]) -> list[float]:
    """What the tick cuts off their power. No farm is curtailed for that."""
    portfolio, inputs = context.portfolio, context.inputs
    tick_mw, farms_mw = portfolio.market.volume_tick_mw, np.zeros(len(context.intervals))
    for name in portfolio.farms:
        farms_mw += np.minimum(inputs.available_mw[name], inputs.outage_limit_mw(portfolio, name))
    room_mw = np.subtract(
        inputs.profile(portfolio.market.max_sale_mw, math.inf)[: len(bid_mw)], bid_mw
    )
    cut_off_mw = (farms_mw - tick_mw * np.floor(farms_mw / tick_mw + 1e-6))[: len(bid_mw)]
    return np.minimum(cut_off_mw, room_mw).clip(min=0).round(9).tolist()


def _dearest_eur_mwh(context: Context) -> float:
    """The most that one more MWh costs in any plant, with a start for one interval."""
    portfolio, inputs, hours, last = (
        context.portfolio,
        context.inputs,
        context.hours,
        context.intervals[-1],
    )
    costs_eur_mwh = [0.0, 2 * max(inputs.outlook.price_eur_mwh) if inputs.outlook else 0.0]
    for unit in portfolio.thermal_units.values():
        start_eur = max(start_cost_eur(unit, pause) for pause in (0, 24, 8760))
        for mw in (max(unit.min_mw, _LEAST_LOAD_SHARE * unit.max_mw), unit.max_mw):
            eur_h = np.abs(running_cost_eur_h(unit, inputs, np.full(last + 1, mw))).max()
            costs_eur_mwh.append((2 * eur_h + start_eur / hours) / mw)
    for name, battery in portfolio.batteries.items():
        stored_eur_mwh = battery_worth(portfolio, inputs, name, last).slopes_eur.max()
        costs_eur_mwh.append(
            stored_eur_mwh / battery.discharge_efficiency + battery.wear_cost_eur_mwh
        )
    worths = water_worths(portfolio, inputs, last)
    for route in portfolio.routes:
        if mwh_per_he := route_mwh_per_he(portfolio, route):
            lost_eur_he = most_lost_eur_he(worths, route.source, route.to)
            start_eur_mwh = max(
                group.start_cost_eur
                / hours
                / max(group.power_mw[0], _LEAST_LOAD_SHARE * group.power_mw[-1])
                for group in portfolio.hydro_plants[route.name].turbines
            )
            costs_eur_mwh.append(2 * lost_eur_he / mwh_per_he + start_eur_mwh)
    return float(max(costs_eur_mwh))
