"""The market position and its limits (Knežević et al., eq. 38 and 39)."""

import math

from pipeline.day_inputs import DayInputs
from pipeline.model.context import Context
from pipeline.model.outcome import Outcome
from pipeline.model.problem import Expr
from pipeline.portfolio.portfolio import Portfolio


def contracted_mw(portfolio: Portfolio, inputs: DayInputs) -> list[float]:
    profiles = [inputs.profile(contract.mw) for contract in portfolio.contracts.values()]
    return [math.fsum(mw[t] for mw in profiles) for t in range(inputs.timeline.count)]


def sell(context: Context, power_mw: list[Expr]) -> None:
    """All output earns the price: what contracts take from it is a constant."""
    for price_eur_mwh, mw in zip(context.inputs.price_eur_mwh, power_mw, strict=True):
        context.problem.earn(price_eur_mwh * context.hours * mw)


def limit_position(context: Context, power_mw: list[Expr]) -> None:
    market = context.portfolio.market
    for t, promised_mw in enumerate(contracted_mw(context.portfolio, context.inputs)):
        if market.max_sale_mw is not None:
            context.problem.at_most(power_mw[t], promised_mw + market.max_sale_mw)
        if market.max_purchase_mw is not None:
            context.problem.at_most(promised_mw - market.max_purchase_mw, power_mw[t])


def within_limits(portfolio: Portfolio, inputs: DayInputs, outcome: Outcome) -> bool:
    market = portfolio.market
    most_mw = math.inf if market.max_sale_mw is None else market.max_sale_mw
    least_mw = -math.inf if market.max_purchase_mw is None else -market.max_purchase_mw
    return all(
        least_mw - 1e-7 <= sum(u.power_mw[t] for u in outcome.units) - promised_mw <= most_mw + 1e-7
        for t, promised_mw in enumerate(contracted_mw(portfolio, inputs))
    )
