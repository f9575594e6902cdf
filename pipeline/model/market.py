"""The market position and its limits (Knežević et al., eq. 38 and 39)."""

import math

from pipeline.day.inputs import DayInputs
from pipeline.model.context import Context
from pipeline.portfolio.portfolio import Portfolio
from pipeline.solver.linear import Expr
from pipeline.solver.problem import Row, shadow_price_eur


def sell(context: Context, position_mw: list[Expr]) -> None:
    for price_eur_mwh, mw in zip(context.inputs.price_eur_mwh, position_mw, strict=True):
        context.earn(price_eur_mwh * context.hours * mw)


def _limits_mw(portfolio: Portfolio, inputs: DayInputs) -> list[tuple[float, float]]:
    sale_mw = inputs.profile(portfolio.market.max_sale_mw, math.inf)
    purchase_mw = inputs.profile(portfolio.market.max_purchase_mw, math.inf)
    return [(-bought, sold) for bought, sold in zip(purchase_mw, sale_mw, strict=True)]


def limit_position(
    context: Context, position_mw: list[Expr], given: int = 0
) -> list[tuple[Row, Row]]:
    """The first `given` intervals are settled, so there only a soft limit's breach counts."""
    market = context.portfolio.market

    def limit(key: str, t: int, left: Expr, right: Expr) -> Row:
        open_ = t >= given or key in market.penalties
        return context.limit("market", market, key, t, left, right) if open_ else None

    return [
        (
            limit("max_purchase_mw", t, least_mw, position_mw[t]),
            limit("max_sale_mw", t, position_mw[t], most_mw),
        )
        for t, (least_mw, most_mw) in enumerate(_limits_mw(context.portfolio, context.inputs))
    ]


def marginal_costs_eur_mwh(inputs: DayInputs, rows: list[tuple[Row, Row]]) -> list[float]:
    """Of one more MWh of load: the price, moved by whichever limit binds."""
    return [
        price + (shadow_price_eur(purchase) - shadow_price_eur(sale)) / inputs.timeline.hours
        for price, (purchase, sale) in zip(inputs.price_eur_mwh, rows, strict=True)
    ]


def within_limits(portfolio: Portfolio, inputs: DayInputs, position_mw: list[float]) -> bool:
    return all(
        least_mw - 1e-7 <= mw <= most_mw + 1e-7
        for mw, (least_mw, most_mw) in zip(position_mw, _limits_mw(portfolio, inputs), strict=True)
    )
