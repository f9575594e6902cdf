"""What binds plants from outside: outages, grid connections and reserves."""

import re
from datetime import datetime, timedelta
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, ValidationInfo, field_validator, model_validator

from pipeline.portfolio.base import Name, NonNegative, Positive, Section, require
from pipeline.portfolio.limits import Limited
from pipeline.portfolio.profiles import Amount, Profile, require_ordered


class Outage(Section):
    """Takes one hydro `unit` out, or else holds the whole plant to `max_mw`."""

    plant: Name
    unit: Name | None = None
    begins: datetime = Field(alias="from")
    until: datetime
    max_mw: NonNegative = 0
    announced: datetime | None = None

    @field_validator("begins", "until", "announced", mode="before")
    @classmethod
    def _written_time(cls, value: Any, info: ValidationInfo) -> Any:
        text = str(value)
        if not re.fullmatch(r"(19[7-9]|2[01]\d)\d-\d\d-\d\d([ T]\d\d:\d\d.*)?", text):
            raise ValueError(f"'{text}' is not a time. Write YYYY-MM-DD HH:MM, or YYYY-MM-DD.")
        whole_last_day = info.field_name == "until" and len(text) == 10
        return datetime.fromisoformat(text) + timedelta(days=whole_last_day)

    @model_validator(mode="after")
    def _check(self) -> Self:
        require(
            self.begins.replace(tzinfo=None) < self.until.replace(tzinfo=None),
            "until",
            "is not after from. Swap them.",
        )
        require(not (self.unit and self.max_mw), "max_mw", "applies to a whole plant. Remove unit.")
        return self

    def is_known(self, instant_s: float | None, timezone: str) -> bool:
        if self.announced is None or instant_s is None:
            return True
        return (
            self.announced.replace(tzinfo=self.announced.tzinfo or ZoneInfo(timezone)).timestamp()
            <= instant_s
        )

    def span_s(self, timezone: str) -> tuple[float, float]:
        """In a doubled hour, the wider reading."""
        begins, until = (
            time.replace(tzinfo=time.tzinfo or ZoneInfo(timezone), fold=fold).timestamp()
            for fold, time in enumerate((self.begins, self.until))
        )
        return begins, until


class GridConnection(Limited):
    """Without `plants`, all are behind it."""

    plants: list[Name] = Field(default_factory=list)
    max_export_mw: Amount | None = None
    max_import_mw: Amount | None = None


class Reserve(Limited):
    direction: Literal["up", "down", "symmetric"]
    spinning: bool = True
    block_hours: Positive = 4
    obligation_mw: Amount = 0.0
    price_eur_mw_h: Profile | None = None
    max_mw: Amount | None = None
    sustain_hours: NonNegative = 1
    response_minutes: Positive = 15
    providers: Annotated[list[Name], Field(default_factory=list)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        require(
            self.obligation_mw != 0 or self.price_eur_mw_h is not None,
            "obligation_mw",
            "is missing. Give it, or price_eur_mw_h, or both.",
        )
        require(24 % self.block_hours == 0, "block_hours", "must divide the day, as 1 or 4 do.")
        require_ordered(self.obligation_mw, self.max_mw, "obligation_mw", "max_mw")
        return self

    @property
    def up(self) -> bool:
        return self.direction != "down"

    @property
    def down(self) -> bool:
        return self.direction != "up"
