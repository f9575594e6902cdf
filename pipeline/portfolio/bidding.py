"""How the price forecast and the orders are made."""

from typing import Annotated, Literal

from pydantic import Field

from pipeline.portfolio.base import Name, Positive, Section


class Bidding(Section):
    style: Literal["curves", "fixed"] = "curves"
    scenarios: Annotated[int, Field(ge=1, le=100)] = 20
    history_days: Annotated[int, Field(ge=1, le=3660)] = 730
    whole_units: bool = False
    blocks: bool = False
    max_block_mw: Positive = 600
    max_spread_pairs: Annotated[int, Field(ge=0, le=1000)] = 3
    max_children: Annotated[int, Field(ge=0, le=100)] = 6
    max_family_blocks: Annotated[int, Field(ge=1, le=101)] = 13
    block_holes: bool = False
    price_tick_eur_mwh: Annotated[float, Field(ge=0.01, le=1)] = 0.1
    max_points: Annotated[int, Field(ge=4, le=256)] = 200
    exchange_portfolio: Name | None = None
    exchange_area: Name | None = None
