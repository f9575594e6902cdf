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
    if sheet.judges_limits:
        _check_totals(sheet, name, extra_mw)
    return rows["delivered_mw"], revenue_eur


def ends_period(sheet: Sheet, name: str, t: int) -> bool:
    """Whether the day of this interval is the last of one of the contract's periods."""
    days = (sheet.timeline.starts_local[t].date() - sheet.portfolio.market.first_day).days + 1
    return days % sheet.portfolio.contracts[name].total_days == 0


def _check_totals(sheet: Sheet, name: str, extra_mw: np.ndarray) -> None:
    contract, ahead_mwh = sheet.portfolio.contracts[name], sheet.plan.opening.ahead_mwh[name]
    for day in (day for day in sheet.timeline.days if day.start < sheet.count):
        ahead_mwh += extra_mw[day.start : day.stop].sum() * sheet.hours
        if ends_period(sheet, name, day.start):
            intervals = len(day) + sheet.timeline.offset * (day.start == 0)
            whole = day.stop < sheet.timeline.count or intervals * sheet.hours >= 23
            if contract.band and whole:
                sheet.limit(
                    name, contract, "total_days", sheet.only_at(day[-1], abs(ahead_mwh), 0), 0
                )
            ahead_mwh = 0
    sheet.same(sheet.plan.closing.ahead_mwh[name], ahead_mwh, f"{name}: the energy delivered ahead")
