"""What every client is."""

from abc import ABC, abstractmethod
from datetime import UTC, datetime

import numpy as np

from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.services import Connection, ServiceRule
from pipeline.sources.services.http import Http


class Client(ABC):
    """Asks one service for the series of one zone, farm or reservoir."""

    default_url: str
    ending = "json"
    # The longest range of one request.
    most_days: int

    def __init__(
        self, portfolio: Portfolio, kind: str, rule: ServiceRule, connection: Connection
    ) -> None:
        self.portfolio, self.kind, self.rule = portfolio, kind, rule
        self.target = rule.to or portfolio.input_names[kind][0]
        self.http = Http(rule.service, connection, *self.address())

    def address(self) -> tuple[str, str]:
        """The service's own address, and the secret that goes with requests."""
        return self.default_url, ""

    @property
    @abstractmethod
    def query(self) -> dict[str, str]:
        """What is asked for, without range or secret. Replies are filed by it."""

    @abstractmethod
    def fetch(self, from_s: int, until_s: int) -> list[bytes]:
        """The pages of the reply; none if the service has nothing for the range."""

    def documents(self, pages: list[bytes]) -> list[bytes]:
        """The pages as files that can be read each by itself."""
        return pages

    def issued_s(self, starts_s: np.ndarray, fetched_s: float) -> np.ndarray | float:
        """The time by which each value is known to have existed."""
        return fetched_s


def utc(instant_s: float) -> datetime:
    return datetime.fromtimestamp(instant_s, UTC)
