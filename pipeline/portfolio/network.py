"""The lines that the plants' output must not overload, and how the plan may move to clear them."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from pipeline.portfolio.base import KeyProblem, Name, NonNegative, Positive, Section, require
from pipeline.portfolio.profiles import Amount, Profile

_Factor = Annotated[float, Field(ge=-1, le=1)]
_Risk = Annotated[float, Field(ge=0.005, le=0.5)]
_BY_FORM = Discriminator(lambda value: "<list>" if isinstance(value, list) else "<number>")
# One for the plant, or one for each of its unit groups: turbines first, then pumps.
_Factors = Annotated[
    Annotated[_Factor, Tag("<number>")] | Annotated[list[_Factor], Tag("<list>")], _BY_FORM
]
_Buses = Annotated[Annotated[int, Tag("<number>")] | Annotated[list[int], Tag("<list>")], _BY_FORM]


class Line(Section):
    """Without `ptdf`, it changes the limits or the risk of a line of the case."""

    ptdf: dict[Name, _Factors] = Field(default_factory=dict)
    limit_mw: Profile | None = None
    reverse_limit_mw: Profile | None = None
    other_flow_mw: Profile = 0.0
    net_of_plan: bool = False
    risk: _Risk | None = None


class WindError(Section):
    distribution: Literal["normal", "beta", "weibull", "derived"] = "normal"
    # The German figures that Fekete et al. cite, as shares of a farm's capacity.
    sd_by_lead_hours: Annotated[
        dict[NonNegative, Annotated[float, Field(ge=0, le=0.5)]], Field(min_length=1)
    ] = Field(default={1: 0.005, 24: 0.04})
    correlation: _Factor = 1
    correlations: list[tuple[Name, Name, _Factor]] = Field(default_factory=list)
    critical_mw: dict[Name, Amount] = Field(default_factory=dict)

    def correlation_matrix(self, farms: list[str]) -> np.ndarray:
        matrix = np.full((len(farms), len(farms)), float(self.correlation))
        for one, other, correlation in self.correlations:
            pair = farms.index(one), farms.index(other)
            matrix[pair] = matrix[pair[::-1]] = correlation
        np.fill_diagonal(matrix, 1)
        return matrix


class Network(Section):
    lines: dict[Name, Line] = Field(default_factory=dict)
    matpower: Name | None = None
    buses: dict[Name, _Buses] = Field(default_factory=dict)
    load_scale: Amount = 1.0
    line_outages: list[Name] = Field(default_factory=list)
    risk: _Risk = 0.05
    wind_error: WindError = Field(default_factory=WindError)
    end_band_share: Annotated[float, Field(ge=0, le=1)] = 0.05
    end_band_hm3: dict[Name, NonNegative] = Field(default_factory=dict)
    spill_weight: Positive = 1000
    may_curtail: list[Name] = Field(default_factory=list)

    @model_validator(mode="after")
    def _check(self) -> Self:
        require(bool(self.lines or self.matpower), "lines", "is missing. Add lines, or matpower.")
        for key in ("buses", "line_outages"):
            require(bool(self.matpower or not getattr(self, key)), key, "needs matpower. Add it.")
        for name, line in self.lines.items():
            if not (line.ptdf or self.matpower):
                raise KeyProblem(("lines", name, "ptdf"), "is missing. Add it.")
            if line.ptdf and line.limit_mw is None:
                raise KeyProblem(("lines", name, "limit_mw"), "is missing. Add it.")
        return self
