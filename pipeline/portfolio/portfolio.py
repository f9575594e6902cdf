"""The whole portfolio: sections that have passed the checks which span them."""

from typing import Any, Self

from pydantic import model_validator

from pipeline.portfolio.base import KeyProblem
from pipeline.portfolio.cross_checks import check_portfolio
from pipeline.portfolio.history import check_history
from pipeline.portfolio.network_checks import check_network
from pipeline.portfolio.sections import FORMAT, Sections


class Portfolio(Sections):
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
        check_portfolio(self)
        check_history(self)
        if self.network:
            check_network(self.network, self)
        return self
