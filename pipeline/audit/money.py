"""The market position, the profit and the worth of the water left."""

import numpy as np

from pipeline.audit.ledger import Ledger
from pipeline.audit.sheet import TOLERANCE_EUR, Sheet
from pipeline.audit.water import delivered_he
from pipeline.portfolio.portfolio import Portfolio


def check_money(sheet: Sheet, ledger: Ledger) -> None:
    portfolio, rows, result = sheet.portfolio, sheet.take("positions"), sheet.plan.result
    price_eur_mwh = sheet.day_of(sheet.inputs.price_eur_mwh)
    contract_mw, contract_eur = np.zeros(sheet.count), np.zeros(sheet.count)
    for contract in portfolio.contracts.values():
        mw = sheet.profile(contract.mw)
        contract_mw += mw
        contract_eur += mw * sheet.hours * sheet.profile(contract.price_eur_mwh)
    position_mw = ledger.power_mw - contract_mw
    sheet.equal(rows["price_eur_mwh"], price_eur_mwh, "the price planned on")
    sheet.equal(rows["contract_mw"], contract_mw, "the contracted power")
    sheet.equal(rows["position_mw"], position_mw, "the market position")
    market = portfolio.market
    sheet.at_most(position_mw, sheet.profile(market.max_sale_mw, np.inf), "the sale is too large")
    sheet.at_most(
        -position_mw, sheet.profile(market.max_purchase_mw, np.inf), "the purchase is too large"
    )

    revenues_eur = {
        "market_revenue_eur": position_mw * sheet.hours * price_eur_mwh,
        "contract_revenue_eur": contract_eur,
    }
    for column, eur in revenues_eur.items():
        sheet.equal(rows[column], eur, column, TOLERANCE_EUR)
    due_eur = {column: eur.sum() for column, eur in revenues_eur.items()}
    due_eur["profit_eur"] = sum(due_eur.values()) - sum(ledger.costs_eur.values())
    due_eur["end_water_value_eur"] = _water_value_eur(sheet)
    for column in ("fuel_cost_eur", "start_cost_eur", "spill_cost_eur"):
        due_eur[column] = ledger.costs_eur[column]
    for column, eur in due_eur.items():
        sheet.same(result[column], eur, column, TOLERANCE_EUR)


def _water_value_eur(sheet: Sheet) -> float:
    closing = sheet.plan.closing
    energy_mwh = sum(
        (volume_he + delivered_he(closing.travelling, name, np.array([np.inf]))[0])
        * _yield_mwh_per_he(sheet.portfolio, name)
        for name, volume_he in closing.volume_he.items()
    )
    return energy_mwh * (sheet.portfolio.planning.future_price_eur_mwh or 0)


def _yield_mwh_per_he(portfolio: Portfolio, reservoir: str | None) -> float:
    """Walks down every way from the reservoir, and takes the best."""
    if reservoir is None:
        return 0.0
    yields = []
    for plant in portfolio.hydro_plants.values():
        if plant.source == reservoir and plant.turbines:
            units = [curve for curve in plant.turbines for _ in range(curve.count)]
            own = sum(max(u.power_mw) for u in units) / sum(max(u.flow_m3s) for u in units)
            yields.append(own + _yield_mwh_per_he(portfolio, plant.to))
    for gate in portfolio.gates.values():
        if gate.source == reservoir:
            yields.append(_yield_mwh_per_he(portfolio, gate.to))
    spill = next(r for r in portfolio.routes if r.kind == "spill" and r.source == reservoir)
    return max(yields) if yields else _yield_mwh_per_he(portfolio, spill.to)
