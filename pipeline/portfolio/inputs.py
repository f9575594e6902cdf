"""What the portfolio says about its inputs, beyond what their files say themselves."""

import codecs
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, ValidationInfo, field_validator

from pipeline.portfolio.base import Name, Positive, Section, TimeZone, require
from pipeline.portfolio.services import ServiceRule


def _known_encoding(name: str) -> str:
    try:
        b"0000".decode(codecs.lookup(name).name)
    except (LookupError, UnicodeError):
        raise ValueError(f"unknown encoding '{name}'. Try cp1250, cp1252 or utf-8.") from None
    return name


class ReadOptions(Section):
    """Facts that a file may lack."""

    unit: Name | None = None
    timezone: TimeZone | None = None
    date_order: Literal["day_first", "month_first"] | None = None
    decimal: Literal["point", "comma"] | None = None
    interval_minutes: Annotated[int, Field(ge=1, le=10080)] | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    sheet: Name | None = None


class FileRule(ReadOptions):
    """How to read the files that match `file`, and where one of their series goes."""

    file: Name
    series: Name | None = None
    to: Name | None = None
    scale: Positive = 1
    measured: bool = False


class Fill(Section):
    method: Literal["linear", "hold"]
    max_hours: Annotated[float, Field(gt=0, le=8784)]


class InputRules(Section):
    files: list[FileRule] = Field(default_factory=list)
    services: list[ServiceRule] = Field(default_factory=list)
    fill: Fill | None = None
    fallback: bool = False


class Inputs(Section):
    prices: InputRules = Field(default_factory=InputRules)
    wind: InputRules = Field(default_factory=InputRules)
    solar: InputRules = Field(default_factory=InputRules)
    inflows: InputRules = Field(default_factory=InputRules)
    measured_wind: InputRules = Field(default_factory=InputRules)
    measured_solar: InputRules = Field(default_factory=InputRules)
    measured_inflows: InputRules = Field(default_factory=InputRules)
    measured_output: InputRules = Field(default_factory=InputRules)
    price_forecasts: InputRules = Field(default_factory=InputRules)
    imbalance_prices: InputRules = Field(default_factory=InputRules)
    series: InputRules = Field(default_factory=InputRules)
    trades: InputRules = Field(default_factory=InputRules)
    state: InputRules = Field(default_factory=InputRules)
    forward_prices: InputRules = Field(default_factory=InputRules)
    water_values: InputRules = Field(default_factory=InputRules)

    @field_validator("measured_output", "trades", "state")
    @classmethod
    def _not_made_up(cls, rules: InputRules) -> InputRules:
        for key in ("fill", "fallback"):
            require(not getattr(rules, key), key, "facts are never filled in. Remove it.")
        return rules

    @field_validator("forward_prices", "water_values")
    @classmethod
    def _no_gaps(cls, rules: InputRules) -> InputRules:
        for key in ("fill", "fallback"):
            require(not getattr(rules, key), key, "does not apply to these files. Remove it.")
        return rules

    @field_validator("trades", "state", "forward_prices", "water_values")
    @classmethod
    def _no_series(cls, rules: InputRules, info: ValidationInfo) -> InputRules:
        unit = () if info.field_name == "forward_prices" else ("unit",)
        for rule in rules.files:
            for key in ("series", "to", "scale", "measured", *unit, "interval_minutes"):
                is_set = getattr(rule, key) != FileRule.model_fields[key].default
                require(not is_set, "files", f"{key} does not apply to these files. Remove it.")
        return rules

    def of(self, kind: str) -> InputRules:
        return getattr(self, kind)
