"""A river in weekly terms: all that its weeks' programmes are made from."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pipeline.basics.units import HE_PER_HM3
from pipeline.portfolio.limits import LIMITS, Limited
from pipeline.portfolio.profiles import Profile
from pipeline.portfolio.river import Route
from pipeline.water.conditions import Conditions
from pipeline.water.machines import Segments, plant_segments
from pipeline.water.seasons import WEEK_DAYS, WEEK_HOURS

_M3S_PER_DAILY_HM3 = HE_PER_HM3 / 24


class Limit(NamedTuple):
    """On a flow in m3/s or a power in MW, with a value per week; or on HE, with one per day."""

    is_upper: bool
    values: np.ndarray
    # For breaking it by one unit for a week. None if it is hard.
    penalty_eur: float | None


@dataclass(frozen=True)
class Store:
    name: str
    volume_limits: list[Limit]
    release_limits: list[Limit]
    # By day, between min_hm3 and max_hm3.
    room_he: np.ndarray
    # By week, of those that the portfolio states.
    inflow_m3s: np.ndarray
    loss_m3s: np.ndarray
    kept_share: float

    def range_he(self, week: int) -> tuple[float, float]:
        """What the hard limits allow at the midnight that opens a week."""
        days = slice(max(WEEK_DAYS * week - 1, 0), WEEK_DAYS * week + 1)
        hard = [limit for limit in self.volume_limits if limit.penalty_eur is None]
        high = min((h.values[days].min() for h in hard if h.is_upper), default=math.inf)
        low = max((h.values[days].max() for h in hard if not h.is_upper), default=0.0)
        return min(low, high), high

    def usual_range_he(self, week: int) -> tuple[float, float]:
        """The same, but only a little above a maximum that is soft."""
        low, high = self.range_he(week)
        if high == math.inf:
            tops = [h.values[WEEK_DAYS * week] for h in self.volume_limits if h.is_upper]
            high = max(low, 1.05 * max(tops))
        return low, high


@dataclass(frozen=True)
class Bypass:
    """A gate or a spillway."""

    route: Route
    limits: list[Limit]
    cost_eur_he: float


@dataclass(frozen=True)
class Plant:
    route: Route
    turbines: Segments
    pumps: Segments
    output_limits: list[Limit]
    # On the mean flow through the turbines.
    quotas: list[Limit]


@dataclass(frozen=True)
class Connection:
    plants: list[str]
    export_limits: list[Limit]
    import_limits: list[Limit]


class WeeklyRiver:
    def __init__(self, conditions: Conditions, names: list[str]) -> None:
        self._conditions, portfolio = conditions, conditions.portfolio
        routes = [route for route in portfolio.routes if route.source in names]
        self.stores = [self._store(name) for name in names]
        self.plants = [self._plant(route) for route in routes if route.kind == "plant"]
        self.bypasses = [self._bypass(route) for route in routes if route.kind != "plant"]
        own = [plant.route.name for plant in self.plants]
        self.connections = [
            Connection(
                behind,
                self._limits(connection, max_export_mw=connection.max_export_mw),
                # Other plants behind it may feed the pumps.
                self._limits(connection, max_import_mw=connection.max_import_mw)
                if behind == portfolio.behind(connection)
                else [],
            )
            for connection in portfolio.grid_connections.values()
            if (behind := [name for name in portfolio.behind(connection) if name in own])
        ]

    def _store(self, name: str) -> Store:
        conditions = self._conditions
        reservoir = conditions.portfolio.reservoirs[name]
        volume_limits = [
            Limit(
                "max" in key,
                HE_PER_HM3 * conditions.at_day_end(profile),
                _weekly_penalty_eur(reservoir, key, HE_PER_HM3),
            )
            for key in ("min_hm3", "max_hm3", "end_min_hm3", "end_max_hm3")
            if (profile := getattr(reservoir, key)) is not None
        ]
        room_hm3 = conditions.daily(reservoir.max_hm3) - conditions.daily(reservoir.min_hm3)
        return Store(
            name,
            volume_limits,
            self._limits(
                reservoir,
                min_release_m3s=reservoir.min_release_m3s,
                max_release_m3s=reservoir.max_release_m3s,
            ),
            HE_PER_HM3 * np.maximum(room_hm3, 0),
            conditions.weekly(reservoir.inflow_m3s),
            conditions.weekly(reservoir.loss_m3s),
            (1 - reservoir.loss_share_day) ** WEEK_DAYS,
        )

    def _plant(self, route: Route) -> Plant:
        plant = self._conditions.portfolio.hydro_plants[route.name]
        quotas = {"min_daily_hm3": plant.min_daily_hm3, "max_daily_hm3": plant.max_daily_hm3}
        return Plant(
            route,
            plant_segments(self._conditions, route.name, pumps=False),
            plant_segments(self._conditions, route.name, pumps=True),
            self._limits(plant, min_output_mw=plant.min_output_mw),
            self._limits(plant, _M3S_PER_DAILY_HM3, **quotas),
        )

    def _bypass(self, route: Route) -> Bypass:
        portfolio = self._conditions.portfolio
        if route.kind == "gate":
            gate = portfolio.gates[route.name]
            return Bypass(route, self._limits(gate, min_m3s=gate.min_m3s, max_m3s=gate.max_m3s), 0)
        reservoir = portfolio.reservoirs[route.name]
        limits = self._limits(reservoir, 1, **{"spill.max_m3s": reservoir.spill.max_m3s})
        if capacity := reservoir.spill.capacity:
            # Water is spilled when the reservoir is full.
            full_hm3 = self._conditions.weekly(reservoir.max_hm3)
            most_m3s = np.interp(full_hm3, *capacity.by_volume(reservoir.level_curve))
            limits.append(
                Limit(True, most_m3s, _weekly_penalty_eur(reservoir, "spill.capacity", 1))
            )
        return Bypass(route, limits, reservoir.spill.cost_eur_he)

    def _limits(
        self, section: Limited, scale: float = 1, /, **profiles: Profile | None
    ) -> list[Limit]:
        """`scale` is the limit's unit per that of the portfolio's key."""
        return [
            Limit(
                "max" in key,
                scale * self._conditions.weekly(profile),
                _weekly_penalty_eur(section, key, scale),
            )
            for key, profile in profiles.items()
            if profile is not None and ("max" in key or profile != 0)
        ]


def _weekly_penalty_eur(section: Limited, key: str, scale: float) -> float | None:
    if key not in section.penalties:
        return None
    return section.penalties[key] * (WEEK_HOURS if LIMITS[key].hourly else WEEK_DAYS) / scale
