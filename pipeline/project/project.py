"""A project folder."""

from collections.abc import Mapping
from datetime import date
from functools import cached_property
from pathlib import Path

from pipeline.basics.text import read_bytes
from pipeline.day.facts import Reading
from pipeline.day.state import Measurement
from pipeline.network.grid import check_case
from pipeline.network.matpower import read_case
from pipeline.network.power_flow import PowerFlow
from pipeline.portfolio.loading import MAX_BYTES, parse_portfolio
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.services import Connection, ServiceName
from pipeline.project.layout import portfolio_file
from pipeline.project.stored_days import with_stored_days
from pipeline.sources.feed import Feed
from pipeline.sources.measured import read_measured, read_readings
from pipeline.sources.trades import TradeBook, read_trades
from pipeline.store.store import Store
from pipeline.store.warehouse import refresh_warehouse


class Project:
    def __init__(
        self,
        folder: Path,
        portfolio: Portfolio | None = None,
        trial_data: Path | None = None,
        as_of_s: int | None = None,
    ) -> None:
        """A trial has a `portfolio` of its own, and stores into `trial_data`.

        With `as_of_s`, inputs are those known then, and not at each day's gate.
        """
        self.as_of_s = as_of_s
        self.folder, self._portfolio, self._trial_data = folder, portfolio, trial_data

    @cached_property
    def portfolio(self) -> Portfolio:
        portfolio = self._portfolio or parse_portfolio(
            self.portfolio_bytes, str(portfolio_file(self.folder))
        )
        return with_stored_days(portfolio, self.folder / "data")

    @cached_property
    def portfolio_bytes(self) -> bytes:
        return read_bytes(path := portfolio_file(self.folder), str(path), MAX_BYTES)

    @cached_property
    def store(self) -> Store:
        return Store(self._trial_data or self.folder / "data")

    @cached_property
    def measured(self) -> dict[date, list[Measurement]]:
        return read_measured(self.folder, self.portfolio)

    @cached_property
    def readings(self) -> dict[date, list[Reading]]:
        return read_readings(self.folder, self.portfolio)

    @cached_property
    def trades(self) -> TradeBook:
        return read_trades(self.folder, self.portfolio)

    @cached_property
    def state_names(self) -> dict[str, str]:
        """For each name that a stored state may have, the portfolio's own."""
        return self.portfolio.renamed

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
        if self._trial_data is None:
            refresh_warehouse(self.folder)
