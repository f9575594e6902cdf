"""A day's orders, and their two tables."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeline.basics.timeline import Timeline

# The row of provenance that a day has if its orders passed the exchange's rules under the
# portfolio that it is published with.
CHECKED_ORIGIN = "orders"
# The row that it has if they were handed to Headrace, and not made from its plan.
GIVEN_ORIGIN = "given orders"


@dataclass(frozen=True)
class Curve:
    """Linear between the points. Prices rise, and volumes never fall; sales are positive."""

    prices_eur_mwh: np.ndarray
    volumes_mw: np.ndarray

    def at(self, price_eur_mwh: float | np.ndarray) -> np.ndarray:
        return np.interp(price_eur_mwh, self.prices_eur_mwh, self.volumes_mw)

    def last_price_eur_mwh(self, levels_mw: np.ndarray) -> np.ndarray:
        """The last at which the curve is not above each level."""
        prices, volumes_mw = self.prices_eur_mwh, self.volumes_mw
        after = np.searchsorted(volumes_mw, levels_mw, "right").clip(1, len(prices) - 1)
        rises_mw = (volumes_mw[after] - volumes_mw[after - 1]).clip(min=1e-12)
        shares = ((levels_mw - volumes_mw[after - 1]) / rises_mw).clip(0, 1)
        return prices[after - 1] + shares * (prices[after] - prices[after - 1])


@dataclass(frozen=True)
class Block:
    """All or nothing, with a volume for each interval of the day.

    A `linked` block needs its parent accepted. A `loop` block and its parent go together.
    """

    name: str
    price_eur_mwh: float
    volumes_mw: np.ndarray
    link: str | None = None
    parent: str | None = None


@dataclass(frozen=True)
class Orders:
    curves: list[Curve]
    blocks: list[Block] = field(default_factory=list)

    def tables(self, timeline: Timeline) -> dict[str, pd.DataFrame]:
        points = np.repeat(np.arange(len(self.curves)), [len(c.volumes_mw) for c in self.curves])
        bids = timeline.time_columns(points) | {
            "price_eur_mwh": np.concatenate([[], *(c.prices_eur_mwh for c in self.curves)]),
            "volume_mw": np.concatenate([[], *(c.volumes_mw for c in self.curves)]),
        }
        rows = [(block, t) for block in self.blocks for t in np.flatnonzero(block.volumes_mw)]
        blocks = timeline.time_columns(np.array([t for _, t in rows], dtype=int)) | {
            "block": [block.name for block, _ in rows],
            "link": [block.link for block, _ in rows],
            "parent": [block.parent for block, _ in rows],
            "price_eur_mwh": [block.price_eur_mwh for block, _ in rows],
            "volume_mw": [block.volumes_mw[t] for block, t in rows],
        }
        return {"bids": pd.DataFrame(bids), "block_orders": pd.DataFrame(blocks)}

    @classmethod
    def of(cls, tables: dict[str, pd.DataFrame], timeline: Timeline) -> "Orders":
        bids, blocks = tables["bids"], []
        cuts = np.flatnonzero(np.diff(timeline.interval_of(bids["start_utc"]))) + 1
        columns = (np.split(bids[name].to_numpy(), cuts) for name in ("price_eur_mwh", "volume_mw"))
        for name, rows in tables["block_orders"].groupby("block", sort=False):
            volumes_mw, first = np.zeros(timeline.kept), rows.iloc[0]
            volumes_mw[timeline.interval_of(rows["start_utc"])] = rows["volume_mw"]
            link, parent = (
                None if pd.isna(first[key]) else first[key] for key in ("link", "parent")
            )
            blocks.append(Block(name, first["price_eur_mwh"], volumes_mw, link, parent))
        return cls(list(map(Curve, *columns)) if len(bids) else [], blocks)
