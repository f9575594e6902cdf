"""Planning over scenarios, and what imbalance costs."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pipeline.portfolio.base import Name, NonNegative, Section, require

MOST_SCENARIOS = 5000
SCENARIO_KINDS = ("prices", "wind", "solar", "inflows")
_ONLY_FOR = {"weibull": "wind", "normal": "wind", "forecast": "prices"}

Count = Annotated[int, Field(ge=1, le=MOST_SCENARIOS)]


class Imbalance(Section):
    rule: Literal["dual", "spread", "quadratic", "unpaid_surplus"] = "dual"
    beta: Annotated[float, Field(ge=0, le=100)] = 0.2
    spread_eur_mwh: NonNegative = 20
    quadratic_eur_mw2_h: NonNegative = 1


class ScenarioSource(Section):
    source: Literal["files", "past_days", "weibull", "normal", "forecast"]
    count: Count = 10
    reduce_to: Count | None = None
    history_days: Annotated[int, Field(ge=7, le=3660)] = 365
    ar_order: Annotated[int, Field(ge=0, le=24)] = 2
    ma_order: Annotated[int, Field(ge=0, le=24)] = 1


class Uncertainty(Section):
    prices: ScenarioSource | None = None
    wind: ScenarioSource | None = None
    solar: ScenarioSource | None = None
    inflows: ScenarioSource | None = None
    combine: Literal["product", "paired"] = "product"
    reduce_to: Count | None = None
    seed: Annotated[int, Field(ge=0)] = 0
    fixed: Literal["bid", "commitments", "dispatch"] = "bid"
    dispatch_sees_price: bool = True
    bid_apart: list[Name] = Field(default_factory=list)
    # Below 1, or nothing would steer the dispatch outside the tail.
    risk_weight: Annotated[float, Field(ge=0, le=0.99)] = 0
    risk_tail: Annotated[float, Field(gt=0, le=1)] = 0.1
    value_of_information: bool = False

    @property
    def sources(self) -> dict[str, ScenarioSource]:
        return {kind: rule for kind in SCENARIO_KINDS if (rule := getattr(self, kind))}

    @model_validator(mode="after")
    def _check(self) -> Self:
        for kind, rule in self.sources.items():
            require(
                _ONLY_FOR.get(rule.source, kind) == kind,
                kind,
                f"{rule.source} makes {_ONLY_FOR.get(rule.source)} only. Use files or past_days.",
            )
        return self
