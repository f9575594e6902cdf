"""What the auction does with a price taker's orders.

A real auction may reject a block that is in the money; here every such block is accepted.
"""

import numpy as np

from pipeline.day.orders import Block, Orders


def accepted_blocks(blocks: list[Block], price_eur_mwh: np.ndarray) -> list[Block]:
    """Linked children may carry a parent that loses; the two sides of a loop are judged as one."""
    surplus = {b.name: b.volumes_mw @ (price_eur_mwh - b.price_eur_mwh) for b in blocks}
    accepted = []
    for root in (block for block in blocks if block.parent is None):
        followers = [b for b in blocks if b.parent == root.name]
        family = [root, *(b for b in followers if b.link == "loop" or surplus[b.name] >= -1e-9)]
        accepted += family if sum(surplus[block.name] for block in family) >= -1e-9 else []
    return accepted


def cleared_mw(orders: Orders, price_eur_mwh: list[float], tick_mw: float) -> np.ndarray:
    prices = np.array(price_eur_mwh[: len(orders.curves)])
    from_curves = np.array([curve.at(p) for curve, p in zip(orders.curves, prices, strict=True)])
    volumes = np.round(from_curves / tick_mw) * tick_mw
    return (volumes + sum(b.volumes_mw for b in accepted_blocks(orders.blocks, prices))).round(9)
