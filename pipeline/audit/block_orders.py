"""Block orders against the exchange's rules."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.basics.columns import columns_of
from pipeline.basics.timeline import Timeline
from pipeline.portfolio.bidding import Bidding
from pipeline.portfolio.market import price_limits_eur_mwh
from pipeline.portfolio.portfolio import Portfolio


class _Terms(NamedTuple):
    price_eur_mwh: float
    link: str | None
    parent: str | None


def block_faults(portfolio: Portfolio, timeline: Timeline, rows: pd.DataFrame) -> list[str]:
    """`rows` are those of block_orders."""
    bidding, faults = portfolio.bidding, []
    floor, cap = price_limits_eur_mwh(portfolio.market, timeline.day)
    if not len(rows):
        return []
    columns = columns_of(rows, ["start_utc", "block", "volume_mw", *_Terms._fields])
    all_intervals = timeline.interval_of(columns["start_utc"])
    all_mw, all_prices = (columns[name].astype(float) for name in ("volume_mw", "price_eur_mwh"))
    given = ([None if pd.isna(x) else x for x in columns[name].tolist()] for name in _Terms._fields)
    terms = [_Terms(*row) for row in zip(*given, strict=True)]
    rows_of: dict[str, list[int]] = defaultdict(list)
    for row, name in enumerate(columns["block"]):
        rows_of[name].append(row)
    for name, block in rows_of.items():
        intervals, mw, prices = np.sort(all_intervals[block]), all_mw[block], all_prices[block]
        broken = {
            "has more than one price or parent": (len({terms[row] for row in block}) > 1),
            f"has a price outside {floor:g} to {cap:g} EUR/MWh": (
                not ((prices >= floor) & (prices <= cap)).all()
            ),
            "does not only sell or only buy": not ((mw > 0).all() or (mw < 0).all()),
            f"is larger than {bidding.max_block_mw:g} MW": (
                (np.abs(mw) > bidding.max_block_mw + 1e-6).any()
            ),
            "has an interval twice": (np.diff(intervals) == 0).any(),
            "has a hole": not bidding.block_holes and (np.diff(intervals) > 1).any(),
        }
        faults += [f"the block '{name}' {fault}" for fault, is_so in broken.items() if is_so]
    first_terms = {name: terms[block[0]] for name, block in rows_of.items()}
    first_mw = {name: all_mw[block[0]] for name, block in rows_of.items()}
    return [*faults, *_link_faults(bidding, first_terms, first_mw)]


def _link_faults(
    bidding: Bidding, blocks: dict[str, _Terms], volume_mw: dict[str, float]
) -> Iterator[str]:
    """A follower's parent must follow no other, as clearing knows one level."""
    followers: dict[str, Counter[str]] = {
        name: Counter() for name, b in blocks.items() if b.link is None and b.parent is None
    }
    for name, (_, link, parent) in blocks.items():
        if name in followers:
            continue
        if link not in ("linked", "loop") or parent not in followers:
            yield f"the block '{name}' is linked to no parent"
            continue
        followers[parent][link] += 1
        if link == "loop" and volume_mw[name] * volume_mw[parent] > 0:
            yield f"the spread pair of '{name}' does not both buy and sell"
    for name, links in followers.items():
        if links["loop"] and links.total() > 1:
            yield f"the block '{name}' is in a spread pair, and has further links"
        if links["linked"] > bidding.max_children:
            yield f"the block '{name}' has {links['linked']} children, over {bidding.max_children}"
        if (size := 1 + links["linked"]) > bidding.max_family_blocks:
            yield f"the family of '{name}' has {size} blocks, over {bidding.max_family_blocks}"
    if (pairs := sum(links["loop"] for links in followers.values())) > bidding.max_spread_pairs:
        yield f"there are {pairs} spread pairs, over {bidding.max_spread_pairs}"
