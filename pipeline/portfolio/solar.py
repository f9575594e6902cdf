"""Solar farms."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from pipeline.portfolio.base import Latitude, Longitude, Positive, Section, Share, require


class SolarFarm(Section):
    peak_mw: Positive
    inverter_mw: Positive | None = None
    performance_ratio: Share = 0.85
    tilt_deg: Annotated[float, Field(ge=0, le=90)] = 0
    azimuth_deg: Annotated[float, Field(ge=0, le=360)] = 180
    latitude: Latitude | None = None
    longitude: Longitude | None = None
    curtailable: bool = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("latitude", "longitude"):
            require(
                not self.tilt_deg or getattr(self, key) is not None,
                key,
                "is missing. A tilted farm needs it for the sun's position.",
            )
        return self

    @property
    def capacity_mw(self) -> float:
        return self.inverter_mw or self.peak_mw
