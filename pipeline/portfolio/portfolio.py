"""The whole portfolio, and the checks that span its sections."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property
from typing import Any, Self

from pydantic import BaseModel, Field, model_validator

from pipeline.errors import suggest
from pipeline.portfolio.base import KeyProblem, Name, Section, SeriesName
from pipeline.portfolio.hydro import Gate, HydroPlant, Reservoir
from pipeline.portfolio.inputs import Inputs
from pipeline.portfolio.market import Contract, Market, Planning
from pipeline.portfolio.river import Route, find_routes
from pipeline.portfolio.services import Connection, ServiceName
from pipeline.portfolio.thermal import ThermalUnit
from pipeline.portfolio.wind import WindFarm
from pipeline.text import slug
from pipeline.timeline import Timeline

FORMAT = 1
_PLANT_SECTIONS = ("hydro_plants", "thermal_units", "wind_farms")


class Portfolio(Section):
    format: int = FORMAT
    market: Market
    planning: Planning = Field(default_factory=Planning)
    reservoirs: dict[Name, Reservoir] = Field(default_factory=dict)
    hydro_plants: dict[Name, HydroPlant] = Field(default_factory=dict)
    gates: dict[Name, Gate] = Field(default_factory=dict)
    thermal_units: dict[Name, ThermalUnit] = Field(default_factory=dict)
    wind_farms: dict[Name, WindFarm] = Field(default_factory=dict)
    contracts: dict[Name, Contract] = Field(default_factory=dict)
    inputs: Inputs = Field(default_factory=Inputs)
    services: dict[ServiceName, Connection] = Field(default_factory=dict)

    @cached_property
    def routes(self) -> list[Route]:
        return find_routes(self.reservoirs, self.hydro_plants, self.gates)

    @cached_property
    def input_names(self) -> dict[str, list[str]]:
        """For each sluger of inputs/, the series that a day needs from it."""
        return {
            "prices": [self.market.zone],
            "wind": list(self.wind_farms),
            "inflows": [name for name, r in self.reservoirs.items() if r.inflow_m3s is None],
            "series": sorted(set(_series_names(self))),
        }

    def connection(self, service: ServiceName) -> Connection:
        return self.services.get(service, Connection())

    def timeline(self, day: date) -> Timeline:
        return Timeline.of_day(
            day, self.market.timezone, self.market.interval_minutes, self.planning.lookahead_hours
        )

    @model_validator(mode="before")
    @classmethod
    def _known_format(cls, given: Any) -> Any:
        if isinstance(given, dict) and str(given.get("format", FORMAT)) not in ("1", "1.0"):
            raise KeyProblem(
                ("format",),
                f"this version reads format {FORMAT}, not {given['format']}. Upgrade Headrace.",
            )
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_names(_PLANT_SECTIONS)
        self._check_names(("reservoirs",))
        if not any(getattr(self, section) for section in _PLANT_SECTIONS):
            raise KeyProblem((), f"there is no plant. Add one of: {', '.join(_PLANT_SECTIONS)}.")
        stores_water = any(self.reservoirs[route.source].max_hm3 > 0 for route in self.routes)
        if stores_water and self.planning.future_price_eur_mwh is None:
            raise KeyProblem(
                ("planning", "future_price_eur_mwh"),
                "is missing. Add the price that water kept for later days will fetch.",
            )
        if self.planning.run_at >= self.market.gate_closure:
            raise KeyProblem(
                ("planning", "run_at"),
                f"{self.planning.run_at:%H:%M} is not before gate closure at "
                f"{self.market.gate_closure:%H:%M}. Set it earlier.",
            )
        self._check_input_targets()
        return self

    def _check_names(self, sections: tuple[str, ...]) -> None:
        """Files are matched without case, accents or punctuation, so names need more."""
        seen: dict[str, str] = {}
        for section in sections:
            for name in getattr(self, section):
                if slug(name) in seen:
                    raise KeyProblem(
                        (section, name), f"{seen[slug(name)]} has this name too. Rename one."
                    )
                seen[slug(name)] = f"{section}.{name}"

    def _check_input_targets(self) -> None:
        for kind, names in self.input_names.items():
            rules = self.inputs.of(kind)
            for key in ("files", "services"):
                for number, rule in enumerate(getattr(rules, key)):
                    path = ("inputs", kind, key, number)
                    if rule.to is not None and rule.to not in names:
                        raise KeyProblem(
                            (*path, "to"),
                            f"nothing called '{rule.to}' takes {kind}. {suggest(rule.to, names)}",
                        )
                    if key == "services" and kind not in rule.kinds:
                        raise KeyProblem(
                            path, f"{rule.service} has no {kind}. Move it under {rule.kinds[0]}."
                        )
                    if key == "services" and rule.to is None and len(names) != 1:
                        raise KeyProblem((*path, "to"), f"is missing. {suggest('', names)}")


def _series_names(value: Any) -> Iterator[str]:
    if isinstance(value, SeriesName):
        yield value.series
    elif isinstance(value, BaseModel):
        for name in type(value).model_fields:
            yield from _series_names(getattr(value, name))
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _series_names(item)
