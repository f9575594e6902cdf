"""Portfolio values that may change with time."""

import re
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from pipeline.portfolio.base import Name, NonNegative, Number, Section, require


class SeriesName(Section):
    """Points to a series in inputs/series/."""

    series: Name


class ByDate(Section):
    """Each value holds from its day until the next one's: every year (MM-DD), or once."""

    by_date: Annotated[dict[str, Number], Field(min_length=1)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        for day in self.by_date:
            try:
                date.fromisoformat(day if len(day) > 5 else f"2024-{day}")
                sound = re.fullmatch(r"(\d{4}-)?\d\d-\d\d", day) is not None
            except ValueError:
                sound = False
            require(
                sound and len(day) == len(min(self.by_date)),
                "by_date",
                f"'{day}' does not fit. Write all days as MM-DD, or all as YYYY-MM-DD.",
            )
        return self

    def on(self, day: date) -> float:
        yearly = len(min(self.by_date)) == 5
        today = f"{day:%m-%d}" if yearly else day.isoformat()
        before_all = max(self.by_date) if yearly else min(self.by_date)
        return self.by_date[max((d for d in self.by_date if d <= today), default=before_all)]


def _whole_day(values: list[float]) -> list[float]:
    if len(values) not in (24, 48, 96):
        raise ValueError(
            f"has {len(values)} values. Give 24, 48 or 96, by the local clock (also for days "
            "when it changes), or name a series: {series: NAME}."
        )
    return values


def _form(value: Any) -> str:
    if isinstance(value, ByDate) or (isinstance(value, dict) and "series" not in value):
        return "<dates>"
    if isinstance(value, dict | SeriesName):
        return "<series>"
    return "<list>" if isinstance(value, list) else "<number>"


Profile = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[list[Number], AfterValidator(_whole_day), Tag("<list>")]
    | Annotated[SeriesName, Tag("<series>")]
    | Annotated[ByDate, Tag("<dates>")],
    Discriminator(_form),
]


def written_values(profile: Profile | None) -> list[float]:
    """Those that stand in the portfolio itself."""
    if isinstance(profile, ByDate):
        return list(profile.by_date.values())
    if profile is None or isinstance(profile, SeriesName):
        return []
    return profile if isinstance(profile, list) else [profile]


def _not_negative(profile: Profile) -> Profile:
    if min(written_values(profile), default=0) < 0:
        raise ValueError("cannot be negative. Give 0 or more.")
    return profile


def require_ordered(low: Profile | None, high: Profile | None, low_key: str, high_key: str) -> None:
    """Where both change with time, a clash shows as a day that has no plan."""
    lows, highs = written_values(low), written_values(high)
    if lows and highs and min(len(lows), len(highs)) == 1:
        require(max(lows) <= min(highs), low_key, f"is above {high_key}. Lower it.")


Amount = Annotated[Profile, AfterValidator(_not_negative)]
Valuation = Literal["auto", "seasonal", "given"]
FuturePrice = Annotated[
    Annotated[Valuation, Tag("<word>")] | Annotated[Profile, Tag("<profile>")],
    Discriminator(
        lambda value: "<word>" if isinstance(value, str) and value.isalpha() else "<profile>"
    ),
]
OutputOrAny = Annotated[
    Annotated[Literal["any"], Tag("<any>")] | Annotated[NonNegative, Tag("<number>")],
    Discriminator(lambda value: "<any>" if value == "any" else "<number>"),
]
