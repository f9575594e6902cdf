"""A project folder."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

from pipeline.folders import portfolio_file
from pipeline.portfolio.loading import load_portfolio
from pipeline.portfolio.portfolio import Portfolio
from pipeline.sources.measured import read_measured
from pipeline.state import Measurement
from pipeline.store.days import Store


@dataclass(frozen=True)
class Project:
    folder: Path

    @cached_property
    def portfolio(self) -> Portfolio:
        return load_portfolio(portfolio_file(self.folder))

    @cached_property
    def store(self) -> Store:
        return Store(self.folder / "data")

    @cached_property
    def measured(self) -> dict[date, list[Measurement]]:
        return read_measured(self.folder, self.portfolio)
