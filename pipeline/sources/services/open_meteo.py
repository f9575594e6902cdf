"""Wind, sun and river discharge from Open-Meteo."""

import os
import time
from datetime import timedelta

import numpy as np

from pipeline.sources.services.client import Client, utc

KEY_VARIABLE = "OPEN_METEO_API_KEY"


class Forecast(Client):
    host, path = "api", "/v1/forecast"
    # A longer range counts as several calls.
    most_days = 12
    # How far from today the service has data.
    days_back: int | None = 92
    days_ahead = 15

    def address(self) -> tuple[str, str]:
        key = os.environ.get(KEY_VARIABLE, "").strip()
        return f"https://{'customer-' if key else ''}{self.host}.open-meteo.com", key

    @property
    def variables(self) -> dict[str, str]:
        if self.kind == "solar":
            return {"hourly": "shortwave_radiation"}
        height_m = self.rule.height_m or self.portfolio.wind_farms[self.target].forecast_height_m
        return {"hourly": f"wind_speed_{height_m:g}m"}

    @property
    def query(self) -> dict[str, str]:
        place = {"latitude": str(self.rule.latitude), "longitude": str(self.rule.longitude)}
        units = {"wind_speed_unit": "ms"} if self.kind == "wind" else {}
        model = {"models": self.rule.model} if self.rule.model else {}
        # A named time zone would get today's offset for the whole range.
        return (
            place | self.variables | units | model | {"timezone": "GMT", "timeformat": "unixtime"}
        )

    def fetch(self, from_s: int, until_s: int) -> list[bytes]:
        today = utc(time.time()).date()
        first, last = (
            utc(from_s).date(),
            min(utc(until_s).date(), today + timedelta(self.days_ahead)),
        )
        if self.days_back is not None:
            first = max(first, today - timedelta(self.days_back))
        if first > last:
            return []
        key = {"apikey": self.http.secret} if self.http.secret else {}
        span = {"start_date": str(first), "end_date": str(last)}
        reply = self.http.get(self.path, self.query | span | key)
        if reply.status != 200:
            raise self.http.refusal(
                reply, f"Check its entry under inputs.{self.kind}.services, above all height_m."
            )
        return [reply.body]


class Ensemble(Forecast):
    host, path = "ensemble-api", "/v1/ensemble"


class PastRuns(Forecast):
    """For each hour, what was forecast a fixed number of days before it."""

    host = "previous-runs-api"
    days_back = None

    @property
    def variables(self) -> dict[str, str]:
        return {"hourly": f"{super().variables['hourly']}_previous_day{self.rule.days_before}"}

    def issued_s(self, starts_s: np.ndarray, fetched_s: float) -> np.ndarray | float:
        # A global run is published up to six hours after it starts.
        return np.minimum(starts_s - 86400 * self.rule.days_before + 6 * 3600, fetched_s)


class Flood(Forecast):
    host, path = "flood-api", "/v1/flood"
    most_days = 200
    days_back = None
    days_ahead = 209

    @property
    def variables(self) -> dict[str, str]:
        return {"daily": "river_discharge"}
