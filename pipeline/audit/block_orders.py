"""Block orders against the exchange's rules."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.basics.timeline import Timeline
from pipeline.portfolio.bidding import Bidding
from pipeline.portfolio.market import price_limits_eur_mwh
from pipeline.portfolio.portfolio import Portfolio


def block_faults(portfolio: Portfolio, timeline: Timeline, rows: pd.DataFrame) -> list[str]:
    """`rows` are those of block_orders."""
    bidding, faults = portfolio.bidding, []
    floor, cap = price_limits_eur_mwh(portfolio.market, timeline.day)
    for name, block in rows.groupby("block", sort=False):
        intervals, mw = np.sort(timeline.interval_of(block["start_utc"])), block["volume_mw"]
        broken = {
            "has more than one price or parent": (
                len(block[["price_eur_mwh", "link", "parent"]].drop_duplicates()) > 1
            ),
            f"has a price outside {floor:g} to {cap:g} EUR/MWh": (
                not block["price_eur_mwh"].between(floor, cap).all()
            ),
            "does not only sell or only buy": not ((mw > 0).all() or (mw < 0).all()),
            f"is larger than {bidding.max_block_mw:g} MW": (
                mw.abs().max() > bidding.max_block_mw + 1e-6
            ),
            "has an interval twice": (np.diff(intervals) == 0).any(),
            "has a hole": not bidding.block_holes and (np.diff(intervals) > 1).any(),
        }
        faults += [f"the block '{name}' {fault}" for fault, is_so in broken.items() if is_so]
    return [*faults, *_link_faults(bidding, rows.drop_duplicates("block").set_index("block"))]


def _link_faults(bidding: Bidding, blocks: pd.DataFrame) -> Iterator[str]:
    """A row per block. A follower's parent must follow no other, as clearing knows one level."""
    is_root = blocks["link"].isna() & blocks["parent"].isna()
    followers: dict[str, Counter[str]] = {name: Counter() for name in blocks.index[is_root]}
    for name, block in blocks[~is_root].iterrows():
        if block["link"] not in ("linked", "loop") or block["parent"] not in followers:
            yield f"the block '{name}' is linked to no parent"
            continue
        followers[block["parent"]][block["link"]] += 1
        if (
            block["link"] == "loop"
            and block["volume_mw"] * blocks["volume_mw"][block["parent"]] > 0
        ):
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
