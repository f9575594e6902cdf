"""What delivering more or less than the bid earns (Zare et al., eq. 1-5).

Mark-ups are on the price's size, so that a negative price never rewards an imbalance.
"""

from collections.abc import Sequence

import numpy as np

from pipeline.model.context import TIE_BREAK_EUR, Context
from pipeline.model.firmness import hold_firm
from pipeline.model.square import charge_square, square_tolerance_eur
from pipeline.portfolio.uncertainty import Imbalance
from pipeline.solver.linear import Expr, total

# The span of the first tangents to a quadratic penalty; more are added where solutions fall.
_USUAL_MW = 60.0


def imbalance_prices(rule: Imbalance, price_eur_mwh: list[float]) -> tuple[np.ndarray, np.ndarray]:
    """What a surplus earns and a shortfall pays, in EUR/MWh."""
    price = np.array(price_eur_mwh, dtype=float)
    if rule.rule == "unpaid_surplus":
        # Were it free at a negative price, power could be bought for a reward and dumped.
        return price.clip(max=0), price.clip(min=0)
    markup = {"dual": rule.beta * np.abs(price), "spread": rule.spread_eur_mwh}.get(rule.rule, 0)
    return price - markup, price + markup


def imbalance_revenue_eur_h(
    rule: Imbalance, price_eur_mwh: list[float], mw: np.ndarray
) -> np.ndarray:
    revenue = mw * np.where(mw > 0, *imbalance_prices(rule, price_eur_mwh))
    return revenue - (rule.quadratic_eur_mw2_h * mw**2 if rule.rule == "quadratic" else 0)


class Account:
    """One bid against one dispatch. What does not depend on the price goes to the context."""

    def __init__(
        self,
        context: Context,
        number: int,
        position_mw: list[Expr],
        bid_mw: list[Expr],
        firm_mw: Sequence[float] = (),
        hedge_mw: Sequence[float] = (),
    ) -> None:
        """`firm_mw`, the bid's first volumes, are delivered whenever that is possible."""
        self._rule, self._hours = context.portfolio.imbalance, context.hours
        problem, rule, market = context.problem, self._rule, context.portfolio.market
        self._bid_mw = bid_mw
        self.surplus_mw: list[Expr] = [problem.variable() for _ in bid_mw]
        self._short_mw: list[Expr] = []
        for t, surplus_mw in enumerate(self.surplus_mw):
            if rule.rule == "unpaid_surplus":
                short_mw = context.bounded("imbalance", market, (None, "no_shortfall"), t, 0, 0)
            else:
                short_mw = problem.variable()
            self._short_mw.append(short_mw)
            problem.equal(position_mw[t] - bid_mw[t], surplus_mw - short_mw)
            # Above a farm's own tie-break, so that it is curtailed rather than given away.
            context.earn(-2 * TIE_BREAK_EUR * context.hours * (surplus_mw + short_mw))
            if rule.rule == "quadratic" and rule.quadratic_eur_mw2_h:
                eur, tolerance_eur = (
                    rule.quadratic_eur_mw2_h * context.hours,
                    square_tolerance_eur(context, 1),
                )
                key, span = ("imbalance", number, t), (0, _USUAL_MW)
                charge_square(context, key, eur, surplus_mw + short_mw, span, tolerance_eur)
        if firm_mw:
            surplus_eur_mwh, _ = imbalance_prices(rule, context.inputs.price_eur_mwh)
            hold_firm(
                context, list(firm_mw), self.surplus_mw, self._short_mw, surplus_eur_mwh, hedge_mw
            )

    def revenue_eur(self, price_eur_mwh: list[float]) -> Expr:
        """Of the bid and the imbalance."""
        earned, paid = (prices.tolist() for prices in imbalance_prices(self._rule, price_eur_mwh))
        return self._hours * total(
            term
            for t, price in enumerate(price_eur_mwh)
            for term in (
                price * self._bid_mw[t],
                earned[t] * self.surplus_mw[t],
                -paid[t] * self._short_mw[t],
            )
        )
