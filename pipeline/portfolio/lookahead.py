"""How far a day looks past midnight, and how much of that is planned in full detail."""

from collections.abc import Mapping
from typing import NamedTuple

from pipeline.portfolio.hydro import HydroPlant
from pipeline.portfolio.market import Planning

WEEK_HOURS = 168
# With this many groups of units in a river, full detail finishes only up to these hours.
_LARGE_GROUPS, _MOST_DETAIL_HOURS = 10, 48


class Lookahead(NamedTuple):
    hours: float
    detail_hours: float
    # Those that go on in coarse steps after the detail. That part is their outlook.
    reservoirs: tuple[str, ...] = ()
    # One that nobody asked for uses only what the gate knew, and moves no end target.
    is_default: bool = False


def lookahead_of(
    planning: Planning,
    plants: Mapping[str, HydroPlant],
    rivers: list[list[str]],
    seasonal_rivers: list[list[str]],
) -> Lookahead:
    hours, detail_hours = planning.lookahead_hours, planning.detail_hours
    is_default = "lookahead_hours" not in planning.model_fields_set
    if is_default:
        rivers = [river for river in seasonal_rivers if len(river) > 1]
        hours = WEEK_HOURS if rivers else 0
    if detail_hours is None:
        is_slow = bool(seasonal_rivers) or any(_is_large(plants, river) for river in rivers)
        detail_hours = 0 if is_slow and hours > _MOST_DETAIL_HOURS else None
    # Without a market, the outlook would have nothing to sell at.
    if detail_hours is None or detail_hours + 1 > hours or not rivers or planning.prices == "none":
        return Lookahead(hours, hours)
    reservoirs = tuple(name for river in rivers for name in river)
    return Lookahead(int(hours), detail_hours, reservoirs, is_default)


def _is_large(plants: Mapping[str, HydroPlant], river: list[str]) -> bool:
    groups = (len(plant.unit_groups()) for plant in plants.values() if plant.source in river)
    return sum(groups) >= _LARGE_GROUPS
