"""The data services that a portfolio may name."""

from typing import Annotated, Literal, Self, get_args
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from pipeline.portfolio.base import Latitude, Longitude, Name, Positive, Section, require

ServiceName = Literal[
    "entsoe",
    "energy_charts",
    "open_meteo",
    "open_meteo_ensemble",
    "open_meteo_past_runs",
    "open_meteo_flood",
    "hubeau",
]
SERVICE_NAMES: tuple[ServiceName, ...] = get_args(ServiceName)

_PLACE = {"latitude", "longitude"}
_WEATHER = (("wind", "solar"), _PLACE, {"model", "height_m"})
# The kinds of input that a service gives, the keys that it needs, and those that it also takes.
_USES: dict[str, tuple[tuple[str, ...], set[str], set[str]]] = {
    "entsoe": (("prices",), set(), {"eic"}),
    "energy_charts": (("prices",), set(), set()),
    "open_meteo": _WEATHER,
    "open_meteo_ensemble": (_WEATHER[0], _PLACE | {"model"}, {"height_m"}),
    "open_meteo_past_runs": (_WEATHER[0], _PLACE, _WEATHER[2] | {"days_before"}),
    "open_meteo_flood": (("inflows",), _PLACE, set()),
    "hubeau": (("inflows",), {"station"}, {"real_time"}),
}


def safe_address(address: str) -> str:
    parts = urlsplit(address)
    local = parts.hostname in ("127.0.0.1", "localhost", "::1")
    if not (parts.hostname and (parts.scheme == "https" or (parts.scheme == "http" and local))):
        raise ValueError("must start with https://, or with http:// on this machine only.")
    if parts.username or parts.query:
        raise ValueError("must hold no login or query. Secrets come from the environment.")
    return address.rstrip("/")


class Connection(Section):
    base_url: Annotated[str, AfterValidator(safe_address)] | None = None
    timeout_seconds: Annotated[float, Field(gt=0, le=3600)] = 60
    attempts: Annotated[int, Field(ge=1, le=10)] = 4
    max_wait_seconds: Annotated[float, Field(ge=0, le=3600)] = 120


class ServiceRule(Section):
    """What to ask a service for, and where the answer goes."""

    service: ServiceName
    to: Name | None = None
    scale: Positive = 1
    eic: Name | None = None
    latitude: Latitude | None = None
    longitude: Longitude | None = None
    height_m: Annotated[int, Field(ge=1, le=500)] | None = None
    model: Name | None = None
    days_before: Annotated[int, Field(ge=1, le=7)] = 2
    station: Name | None = None
    real_time: bool = False

    @property
    def kinds(self) -> tuple[str, ...]:
        return _USES[self.service][0]

    @model_validator(mode="after")
    def _check(self) -> Self:
        _, needed, optional = _USES[self.service]
        for key in sorted(needed):
            require(getattr(self, key) is not None, key, f"is missing. {self.service} needs it.")
        for key in sorted(self.model_fields_set - {"service", "to", "scale"}):
            require(key in needed | optional, key, f"means nothing to {self.service}. Remove it.")
        return self
