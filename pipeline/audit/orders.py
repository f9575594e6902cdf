"""The orders against the auction's rules, and the plan's volumes against the orders."""

import math
from collections import defaultdict
from operator import le, lt

import numpy as np
import pandas as pd

from pipeline.audit.block_orders import block_faults
from pipeline.audit.capacity import capacity
from pipeline.audit.sheet import Sheet, has_given_orders
from pipeline.basics.columns import columns_of
from pipeline.day.orders import CHECKED_ORIGIN
from pipeline.portfolio.market import price_limits_eur_mwh


def check_orders(sheet: Sheet) -> None:
    portfolio = sheet.portfolio
    if portfolio.planning.prices == "none":
        return
    tick_mw, tick = portfolio.market.volume_tick_mw, portfolio.bidding.price_tick_eur_mwh
    floor, cap = price_limits_eur_mwh(portfolio.market, sheet.plan.day)
    bids = columns_of(sheet.plan.tables["bids"], ["start_utc", "price_eur_mwh", "volume_mw"])
    intervals = sheet.timeline.interval_of(bids["start_utc"])
    points: dict[int, list[list]] = defaultdict(list)
    all_prices, all_mw = bids["price_eur_mwh"].astype(float), bids["volume_mw"].astype(float)
    columns = all_prices, all_mw, _on_tick(all_prices, tick), _on_tick(all_mw, tick_mw)
    for t, *point in zip(intervals.tolist(), *(c.tolist() for c in columns), strict=True):
        points[t].append(point)
    price_eur_mwh = sheet.day_of(sheet.inputs.price_eur_mwh)
    sound, cleared_mw = np.full(sheet.count, False), np.zeros(sheet.count)
    sale_mw, purchase_mw = np.zeros((2, sheet.count))
    for t in range(sheet.count):
        if 2 <= len(points[t]) <= portfolio.bidding.max_points:
            prices, mw, prices_on_tick, mw_on_tick = zip(*points[t], strict=True)
            ordered = all(map(lt, prices, prices[1:])) and all(map(le, mw, mw[1:]))
            on_ticks = all(prices_on_tick[1:-1]) and all(mw_on_tick)
            sound[t] = ordered and on_ticks and (prices[0], prices[-1]) == (floor, cap)
            cleared_mw[t] = np.interp(price_eur_mwh[t], prices, mw)
            sale_mw[t], purchase_mw[t] = max(mw), -min(mw)
    sheet.require(sound, "the bid curve breaks the auction's rules")
    blocks = sheet.plan.tables["block_orders"]
    block_intervals = sheet.timeline.interval_of(blocks["start_utc"])
    if ((block_intervals < 0) | (block_intervals >= sheet.count)).any():
        sheet.faults.append("a block lies outside the day")
        return
    stage, is_bound = sheet.plan.result["stage"], _is_bound_by_rules(sheet)
    # A re-plan may have newer series, for limits and contracts, than the bid had.
    has_other_limits = stage == "replanned" and portfolio.input_names["series"]
    is_given = has_given_orders(sheet.plan)
    if not is_given and (stage == "bid" or (is_bound and not has_other_limits)):
        _check_volumes(sheet, sale_mw, purchase_mw, blocks)
    if len(blocks):
        if is_bound or (is_given and stage == "bid"):
            sheet.faults += block_faults(portfolio, sheet.timeline, blocks)
        volumes_mw, limits = (blocks[c].to_numpy(float) for c in ("volume_mw", "price_eur_mwh"))
        if not (_on_tick(volumes_mw, tick_mw) & _on_tick(limits, tick)).all():
            sheet.faults.append("a block is off the ticks")
        cleared_mw += _accepted_mw(sheet, blocks, price_eur_mwh)
    if stage == "bid" or not sheet.inputs.trades.accepted_mw:
        bid_mw = sheet.plan.traded("bid_mw")
        sheet.equal(bid_mw, cleared_mw, "the volume that the orders clear", tick_mw + 1e-6)


def _is_bound_by_rules(sheet: Sheet) -> bool:
    """Orders that were published before a rule, or under another portfolio, are facts."""
    provenance = sheet.plan.tables.get("provenance", ())
    return not len(provenance) or CHECKED_ORIGIN in set(provenance["origin"])


def _check_volumes(
    sheet: Sheet, sale_mw: np.ndarray, purchase_mw: np.ndarray, blocks: pd.DataFrame
) -> None:
    """The curves' ends, with every block of their direction accepted."""
    market, plants = sheet.portfolio.market, capacity(sheet)
    t = sheet.timeline.interval_of(blocks["start_utc"])
    # The curve and each block are rounded, by less than a tick each.
    rounding_mw = market.volume_tick_mw * (1 + np.bincount(t, minlength=sheet.count))
    for sign, verb, key, curve_mw, plants_mw in (
        (1, "sell", "max_sale_mw", sale_mw, plants.sale_mw),
        (-1, "buy", "max_purchase_mw", purchase_mw, plants.purchase_mw),
    ):
        block_mw = (sign * blocks["volume_mw"].to_numpy(float)).clip(min=0)
        most_mw = curve_mw + np.bincount(t, block_mw, sheet.count)
        if key not in market.penalties:
            limit_mw = sheet.profile(getattr(market, key), np.inf)
            sheet.at_most(most_mw, limit_mw, f"the orders can {verb} more than market.{key}")
        sheet.at_most(
            most_mw, plants_mw + rounding_mw, f"the orders can {verb} more than the plants allow"
        )


def _on_tick(values: np.ndarray, tick: float) -> np.ndarray:
    return np.abs(values / tick - np.round(values / tick)) <= 1e-4


def _accepted_mw(sheet: Sheet, blocks: pd.DataFrame, price_eur_mwh: np.ndarray) -> np.ndarray:
    rows = columns_of(
        blocks, ["start_utc", "block", "link", "parent", "price_eur_mwh", "volume_mw"]
    )
    t, mw = sheet.timeline.interval_of(rows["start_utc"]), rows["volume_mw"].astype(float)
    gain = mw * (price_eur_mwh[t] - rows["price_eur_mwh"].astype(float))
    counts = (rows["link"] != "linked") | (_totals(gain, rows["block"]) >= -1e-9)
    family = np.where(pd.isna(rows["parent"]), rows["block"], rows["parent"])
    return np.bincount(t, mw * (counts & (_totals(gain * counts, family) >= -1e-9)), sheet.count)


def _totals(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """For each row, the exact sum over its group."""
    finite = np.where(np.isfinite(values), values, np.nan)
    codes, names = pd.factorize(groups, use_na_sentinel=False)
    return np.array([math.fsum(finite[codes == code]) for code in range(len(names))])[codes]
