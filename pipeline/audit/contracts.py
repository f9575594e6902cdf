"""Contracts: the band in each interval, and the total of each period."""

import numpy as np

from pipeline.audit.sheet import TOLERANCE_EUR, Sheet


def check_contract(sheet: Sheet, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The power delivered and the revenue, in each interval."""
    contract, rows = sheet.portfolio.contracts[name], sheet.take("contract_deliveries", name)
    agreed_mw = sheet.profile(contract.mw)
    revenue_eur = agreed_mw * sheet.hours * sheet.profile(contract.price_eur_mwh)
    sheet.equal(rows["agreed_mw"], agreed_mw, f"{name}: agreed_mw")
    sheet.equal(rows["contract_revenue_eur"], revenue_eur, f"{name}: revenue", TOLERANCE_EUR)
    extra_mw = rows["delivered_mw"] - agreed_mw
    sheet.at_most(
        abs(extra_mw), contract.band * abs(agreed_mw), f"{name}: delivery is off its band"
    )

    ahead_mwh = sheet.plan.opening.ahead_mwh[name]
    for day in (day for day in sheet.timeline.days if day.start < sheet.count):
        ahead_mwh += extra_mw[day.start : day.stop].sum() * sheet.hours
        date = sheet.timeline.starts_local[day.start].date()
        if ((date - sheet.portfolio.market.first_day).days + 1) % contract.total_days == 0:
            whole = day.stop < sheet.timeline.count or len(day) * sheet.hours >= 23
            if contract.band and whole:
                sheet.limit(
                    name, contract, "total_days", sheet.only_at(day[-1], abs(ahead_mwh), 0), 0
                )
            ahead_mwh = 0
    sheet.same(sheet.plan.closing.ahead_mwh[name], ahead_mwh, f"{name}: the energy delivered ahead")
    return rows["delivered_mw"], revenue_eur
