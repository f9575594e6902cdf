"""What the difference between delivery and bid earns."""

import numpy as np

from pipeline.audit.sheet import Sheet


def imbalance_eur(sheet: Sheet, surplus_mw: np.ndarray) -> np.ndarray:
    """A shortfall is a negative surplus."""
    rule, price = sheet.portfolio.imbalance, sheet.day_of(sheet.inputs.price_eur_mwh)
    if rule.rule == "unpaid_surplus":
        sheet.limit("imbalance", sheet.portfolio.market, "no_shortfall", 0, surplus_mw)
        # A surplus pays a negative price, and a shortfall that was forced a positive one.
        return sheet.hours * np.minimum(surplus_mw * price, 0)
    penalty_eur_h = {
        "dual": rule.beta * abs(price * surplus_mw),
        "spread": rule.spread_eur_mwh * abs(surplus_mw),
        "quadratic": rule.quadratic_eur_mw2_h * surplus_mw**2,
    }[rule.rule]
    return sheet.hours * (price * surplus_mw - penalty_eur_h)
