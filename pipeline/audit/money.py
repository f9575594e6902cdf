"""The market position, penalties and the day's totals."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline.audit.contracts import check_contract
from pipeline.audit.imbalance import imbalance_eur
from pipeline.audit.ledger import COST_COLUMNS, Ledger
from pipeline.audit.sheet import TOLERANCE, TOLERANCE_EUR, Rows, Sheet
from pipeline.audit.worth import end_value_eur
from pipeline.day.facts import Trades

_REVENUES = (
    "market_revenue_eur",
    "intraday_revenue_eur",
    "imbalance_revenue_eur",
    "contract_revenue_eur",
    "reserve_revenue_eur",
)
_COSTS = (*COST_COLUMNS, "spill_cost_eur")


def check_position(sheet: Sheet, ledger: Ledger) -> None:
    portfolio, market, rows = sheet.portfolio, sheet.portfolio.market, sheet.take("positions")
    price_eur_mwh = sheet.day_of(sheet.inputs.price_eur_mwh)
    contract_mw, contract_eur = np.zeros((2, sheet.count))
    for name in portfolio.contracts:
        mw, eur = check_contract(sheet, name)
        contract_mw, contract_eur = contract_mw + mw, contract_eur + eur
    position_mw = sum(ledger.power_mw.values()) - contract_mw
    if portfolio.planning.prices != "none":
        sheet.equal(rows["price_eur_mwh"], price_eur_mwh, "the price planned on")
    sheet.equal(rows["contract_mw"], contract_mw, "the contracted power")
    sheet.equal(rows["position_mw"], position_mw, "the market position")
    bid_mw = rows["bid_mw"]
    position_mw = position_mw - _checked_intraday_mw(sheet, ledger, rows)
    if not sheet.may_deviate:
        sheet.equal(bid_mw, position_mw, "the bid")
    apart_mw = (
        sum(ledger.power_mw[name] for name in set(portfolio.uncertainty.bid_apart))
        - rows["apart_bid_mw"]
    )
    for key, mw in (("max_sale_mw", bid_mw), ("max_purchase_mw", -bid_mw)):
        sheet.limit("market", market, key, mw, sheet.profile(getattr(market, key), np.inf))
    for column, eur in (
        ("market_revenue_eur", bid_mw * sheet.hours * price_eur_mwh),
        (
            "imbalance_revenue_eur",
            imbalance_eur(sheet, position_mw - bid_mw - apart_mw) + imbalance_eur(sheet, apart_mw),
        ),
        ("contract_revenue_eur", contract_eur),
    ):
        sheet.equal(rows[column], eur, column, TOLERANCE_EUR)
        ledger.totals[column] += eur.sum()


def _checked_intraday_mw(sheet: Sheet, ledger: Ledger, rows: Rows) -> np.ndarray:
    """Also checks the volumes that the exchange accepted. A bid comes before any trade."""
    trades = Trades() if sheet.plan.result["stage"] == "bid" else sheet.inputs.trades
    if trades.accepted_mw:
        sheet.equal(rows["bid_mw"], sheet.day_of(trades.accepted_mw), "the accepted volume")
    due = {}
    for column, tolerance in (("intraday_mw", TOLERANCE), ("intraday_revenue_eur", TOLERANCE_EUR)):
        due[column] = sheet.day_of(getattr(trades, column) or [0.0] * sheet.count)
        sheet.equal(np.nan_to_num(rows.get(column, 0.0)), due[column], column, tolerance)
    ledger.totals["intraday_revenue_eur"] += due["intraday_revenue_eur"].sum()
    return due["intraday_mw"]


def check_totals(sheet: Sheet, ledger: Ledger) -> None:
    due = ledger.totals
    if sheet.judges_limits:
        due["penalty_eur"] += _checked_penalties_eur(sheet)
    due["end_water_value_eur"] = end_value_eur(sheet)
    due["profit_eur"] = sum(due[key] for key in _REVENUES) - sum(due[key] for key in _COSTS)
    stored: dict[str, Any] = dict(sheet.plan.result)
    if pd.isna(stored.get("intraday_revenue_eur")):
        stored["intraday_revenue_eur"] = 0.0
    for column, figure in due.items():
        sheet.same(stored[column], figure, column, TOLERANCE_EUR)


def _checked_penalties_eur(sheet: Sheet) -> float:
    """Every breach of a soft limit is listed, and no other."""
    listed = {key: np.zeros(sheet.count) for key in sheet.soft}
    rows, total_eur = sheet.plan.tables["breaches"], 0.0
    for t, row in (
        zip(sheet.timeline.interval_of(rows["start_utc"]), rows.itertuples(), strict=True)
        if len(rows)
        else ()
    ):
        key = (row.owner, row.limit_key)
        if sheet.count <= t < sheet.timeline.count and sheet.plan.result["stage"] != "bid":
            # A hard limit that gave way in the look-ahead, which is not stored.
            sheet.same(row.penalty_eur, 0, f"{row.owner}: the penalty in the look-ahead")
            continue
        if key not in listed or not 0 <= t < sheet.count:
            sheet.faults.append(
                f"{row.owner}: a breach is listed of {row.limit_key}, which is not soft"
            )
            continue
        listed[key][t] += row.amount
        total_eur += (eur := row.amount * sheet.soft[key].eur_per_unit)
        sheet.same(
            row.penalty_eur, eur, f"{row.owner}: the penalty for {row.limit_key}", TOLERANCE_EUR
        )
    for (owner, limit), (excess, tolerance, _) in sheet.soft.items():
        sheet.equal(
            listed[owner, limit], excess, f"{owner}: the listed breach of {limit}", tolerance
        )
    return total_eur
