"""A project folder."""

from collections.abc import Mapping
from datetime import date
from functools import cached_property
from pathlib import Path

from pipeline.derive.grid import check_case
from pipeline.derive.power_flow import PowerFlow
from pipeline.folders import portfolio_file
from pipeline.portfolio.loading import load_portfolio
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.services import Connection, ServiceName
from pipeline.sources.feed import Feed
from pipeline.sources.matpower import read_case
from pipeline.sources.measured import read_measured
from pipeline.state import Measurement
from pipeline.store.days import Store
from pipeline.store.warehouse import refresh_warehouse


class Project:
    def __init__(
        self,
        folder: Path,
        portfolio: Portfolio | None = None,
        scratch: Path | None = None,
        as_of_s: int | None = None,
    ) -> None:
        """A trial has a `portfolio` of its own, and stores into `scratch`.

        With `as_of_s`, inputs are those known then, and not at each day's gate.
        """
        self.as_of_s = as_of_s
        self.folder, self._portfolio, self._scratch = folder, portfolio, scratch

    @cached_property
    def portfolio(self) -> Portfolio:
        return self._portfolio or load_portfolio(portfolio_file(self.folder))

    @cached_property
    def store(self) -> Store:
        return Store(self._scratch or self.folder / "data")

    @cached_property
    def measured(self) -> dict[date, list[Measurement]]:
        return read_measured(self.folder, self.portfolio)

    @cached_property
    def power_flow(self) -> PowerFlow | None:
        network = self.portfolio.network
        if not (network and network.matpower):
            return None
        flow = PowerFlow(read_case(self.folder / network.matpower, network.matpower))
        check_case(network, flow)
        return flow

    def feed(self, kind: str, connections: Mapping[ServiceName, Connection] | None = None) -> Feed:
        return Feed(self.folder, self.portfolio, kind, connections, self.as_of_s)

    def refresh_views(self) -> None:
        if self._scratch is None:
            refresh_warehouse(self.folder)
