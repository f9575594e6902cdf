"""A portfolio's sections, and what follows from them together."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

from pydantic import BaseModel, Field, PrivateAttr

from pipeline.basics.timeline import Timeline
from pipeline.portfolio.base import Name, Section
from pipeline.portfolio.battery import Battery
from pipeline.portfolio.bidding import Bidding
from pipeline.portfolio.clocks import Clocks, StoredDays
from pipeline.portfolio.hydro import Gate, HydroPlant
from pipeline.portfolio.inputs import Inputs
from pipeline.portfolio.lookahead import Lookahead, lookahead_of
from pipeline.portfolio.market import Contract, Day, Market, Planning
from pipeline.portfolio.network import Network
from pipeline.portfolio.operations import GridConnection, Outage, Reserve
from pipeline.portfolio.profiles import FuturePrice, Profile, SeriesName, Valuation
from pipeline.portfolio.reservoir import Reservoir
from pipeline.portfolio.river import Route, find_routes, rivers
from pipeline.portfolio.services import Connection, ServiceName
from pipeline.portfolio.solar import SolarFarm
from pipeline.portfolio.thermal import ThermalUnit
from pipeline.portfolio.uncertainty import Imbalance, Uncertainty
from pipeline.portfolio.wind import WindFarm

FORMAT = 1
PLANT_SECTIONS = ("hydro_plants", "thermal_units", "wind_farms", "solar_farms", "batteries")


class InstalledPower(NamedTuple):
    output_mw: float
    # Of pumps or a charger.
    intake_mw: float


class Sections(Section):
    format: int = FORMAT
    market: Market
    planning: Planning = Field(default_factory=Planning)
    reservoirs: dict[Name, Reservoir] = Field(default_factory=dict)
    hydro_plants: dict[Name, HydroPlant] = Field(default_factory=dict)
    gates: dict[Name, Gate] = Field(default_factory=dict)
    thermal_units: dict[Name, ThermalUnit] = Field(default_factory=dict)
    wind_farms: dict[Name, WindFarm] = Field(default_factory=dict)
    solar_farms: dict[Name, SolarFarm] = Field(default_factory=dict)
    batteries: dict[Name, Battery] = Field(default_factory=dict)
    contracts: dict[Name, Contract] = Field(default_factory=dict)
    reserves: dict[Name, Reserve] = Field(default_factory=dict)
    grid_connections: dict[Name, GridConnection] = Field(default_factory=dict)
    outages: list[Outage] = Field(default_factory=list)
    commissioned: dict[Name, Day] = Field(default_factory=dict)
    renamed: dict[Name, Name] = Field(default_factory=dict)
    network: Network | None = None
    uncertainty: Uncertainty = Field(default_factory=Uncertainty)
    bidding: Bidding = Field(default_factory=Bidding)
    imbalance: Imbalance = Field(default_factory=Imbalance)
    inputs: Inputs = Field(default_factory=Inputs)
    services: dict[ServiceName, Connection] = Field(default_factory=dict)

    _stored_days: StoredDays = PrivateAttr(StoredDays())

    def with_stored_days(self, stored_days: StoredDays) -> Self:
        portfolio = self.model_copy()
        portfolio._stored_days = stored_days
        return portfolio

    @property
    def clocks(self) -> Clocks:
        return Clocks(self.market, self.planning, self._stored_days)

    @cached_property
    def routes(self) -> list[Route]:
        return find_routes(self.reservoirs, self.hydro_plants, self.gates)

    @property
    def plant_names(self) -> list[str]:
        return [name for section in PLANT_SECTIONS for name in getattr(self, section)]

    @property
    def controllable_names(self) -> list[str]:
        return [*self.hydro_plants, *self.thermal_units, *self.batteries]

    @property
    def farms(self) -> dict[str, WindFarm | SolarFarm]:
        return {**self.wind_farms, **self.solar_farms}

    @property
    def forecasts(self) -> bool:
        return self.planning.prices == "forecast"

    @property
    def bids_curves(self) -> bool:
        return self.forecasts and self.bidding.style == "curves"

    def future_price(self, reservoir: str) -> FuturePrice | None:
        """None for a reservoir that states the value of its water."""
        store = self.reservoirs[reservoir]
        if store.water_value_curve or store.water_value_eur_he is not None:
            return None
        own = store.future_price_eur_mwh
        return self.planning.future_price_eur_mwh if own is None else own

    def battery_future_price(self, battery: str) -> Profile | Literal["auto"] | None:
        """A battery has no seasons, so it takes auto where water is valued by cuts."""
        own = self.batteries[battery].future_price_eur_mwh
        price = self.planning.future_price_eur_mwh if own is None else own
        return "auto" if isinstance(price, str) else price

    def valued_by(self, valuation: Valuation) -> list[str]:
        return [name for name in self.reservoirs if self.future_price(name) == valuation]

    @property
    def seasonal_rivers(self) -> list[list[str]]:
        seasonal = self.valued_by("seasonal")
        return [river for river in rivers(self.routes) if river[0] in seasonal] if seasonal else []

    @property
    def values_by_cuts(self) -> bool:
        return bool(self.valued_by("seasonal") or self.valued_by("given"))

    @property
    def values_from_prices(self) -> bool:
        """Whether any future price is auto."""
        prices = [self.planning.future_price_eur_mwh, *map(self.future_price, self.reservoirs)]
        return "auto" in [*prices, *map(self.battery_future_price, self.batteries)]

    @cached_property
    def input_names(self) -> dict[str, list[str]]:
        """For each folder of inputs/, the series that a day needs from it."""
        return {
            "prices": [] if self.planning.prices == "none" else [self.market.zone],
            "wind": list(self.wind_farms),
            "solar": list(self.solar_farms),
            "inflows": [name for name, r in self.reservoirs.items() if r.inflow_m3s is None],
            "series": sorted(set(_series_names(self))),
        }

    def names_in(self, kind: str) -> list[str]:
        """The series that a folder of inputs/ may hold, including those that no day needs."""
        others = {
            "price_forecasts": self.input_names["prices"],
            "imbalance_prices": ["surplus", "shortfall"],
            "output": self.plant_names,
            "trades": [],
            "state": [],
            "forward_prices": [],
            "water_values": [],
        }
        return (self.input_names | others)[kind.removeprefix("measured_")]

    def installed_power(self, plant: str) -> InstalledPower:
        """A hydro plant's is that at its reference head."""
        if hydro := self.hydro_plants.get(plant):
            turbines_mw, pumps_mw = (
                sum(group.count * group.power_mw[-1] for group in groups)
                for groups in (hydro.turbines, hydro.pumps)
            )
            return InstalledPower(turbines_mw, pumps_mw)
        if battery := self.batteries.get(plant):
            return InstalledPower(battery.discharge_mw, battery.charge_mw)
        if thermal := self.thermal_units.get(plant):
            return InstalledPower(thermal.max_mw, 0)
        return InstalledPower(self.farms[plant].capacity_mw, 0)

    def old_names(self, name: str) -> list[str]:
        return [old for old, new in self.renamed.items() if new == name]

    def not_built(self, day: date) -> frozenset[str]:
        return frozenset(name for name, first in self.commissioned.items() if day < first)

    def providers(self, reserve: Reserve) -> list[str]:
        return list(dict.fromkeys(reserve.providers)) or self.controllable_names

    def behind(self, connection: GridConnection) -> list[str]:
        return list(dict.fromkeys(connection.plants)) or self.plant_names

    def connection(self, service: ServiceName) -> Connection:
        return self.services.get(service, Connection())

    @property
    def lookahead(self) -> Lookahead:
        if not (self.planning.lookahead_hours or self.valued_by("seasonal")):
            return Lookahead(0, 0)
        return lookahead_of(
            self.planning, self.hydro_plants, rivers(self.routes), self.seasonal_rivers
        )

    @property
    def has_outlook(self) -> bool:
        return bool(self.lookahead.reservoirs)

    def timeline(self, day: date) -> Timeline:
        """The day, and as much of its look-ahead as is planned in detail."""
        return self._timeline(day, self.lookahead.detail_hours)

    def whole_timeline(self, day: date) -> Timeline:
        """To the end of the outlook."""
        return self._timeline(day, self.lookahead.hours)

    def _timeline(self, day: date, lookahead_hours: float) -> Timeline:
        market, timezone = self.market, self.clocks.day_timezone(day)
        timeline = Timeline.of_day(day, timezone, market.interval_minutes, lookahead_hours)
        return timeline if timezone == market.timezone else replace(timeline, clock=market.timezone)


def _series_names(value: Any) -> Iterator[str]:
    if isinstance(value, SeriesName):
        yield value.series
    elif isinstance(value, BaseModel):
        for name in type(value).model_fields:
            yield from _series_names(getattr(value, name))
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _series_names(item)
