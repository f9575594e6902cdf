"""What every section of the portfolio is built from."""

from itertools import pairwise
from typing import Annotated, Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    model_validator,
)

from pipeline.basics.errors import suggest

# Far above any real plant, and far below where the solver takes a number for infinity.
_LARGEST = 1e9

Number = Annotated[float, Field(ge=-_LARGEST, le=_LARGEST)]
NonNegative = Annotated[float, Field(ge=0, le=_LARGEST)]
Positive = Annotated[float, Field(gt=0, le=_LARGEST)]
Share = Annotated[float, Field(gt=0, le=1)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Name = Annotated[str, Field(min_length=1, max_length=200)]


class KeyProblem(ValueError):
    """A fault that belongs to a key below the section that found it."""

    def __init__(self, path: tuple[str | int, ...], message: str) -> None:
        super().__init__(message)
        self.path = path


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return {} if given is None else given
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        for key in given:
            if key not in fields:
                raise KeyProblem((key,), f"unknown key. {suggest(str(key), fields)}")
        # A heading whose entries are all commented out is empty, not wrong.
        return {k: v for k, v in given.items() if v is not None or not fields[k].default_factory}


def require(holds: bool, key: str, message: str) -> None:
    if not holds:
        raise KeyProblem((key,), message)


def require_rising(values: list[float], key: str) -> None:
    require(
        all(a < b for a, b in pairwise(values)),
        key,
        "impossible curve: each point must be above the one before. Put the points in order.",
    )


def require_paired(xs: list[float], ys: list[float], x_key: str, y_key: str) -> None:
    require(
        len(xs) == len(ys),
        y_key,
        f"impossible curve: {len(ys)} values here but {len(xs)} in {x_key}. Give one for each.",
    )


def known_timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f"unknown time zone '{name}'. {suggest(name, sorted(available_timezones()))}"
        ) from None
    return name


TimeZone = Annotated[str, AfterValidator(known_timezone)]
