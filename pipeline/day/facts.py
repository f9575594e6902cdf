"""What has happened to a day since its bid: trades, meter values and gauge readings."""

from dataclasses import dataclass, field

from pipeline.day.state import Measurement


@dataclass(frozen=True)
class Trades:
    """Each list has a value per interval of the day, or is empty. Sales are positive."""

    # What the auction accepted, blocks included. It wins over Headrace's own clearing.
    accepted_mw: list[float] = field(default_factory=list)
    intraday_mw: list[float] = field(default_factory=list)
    intraday_revenue_eur: list[float] = field(default_factory=list)
    # Where they were read.
    auction_files: list[str] = field(default_factory=list, compare=False)
    intraday_files: list[str] = field(default_factory=list, compare=False)

    def within(self, span: slice) -> "Trades":
        return Trades(
            self.accepted_mw[span], self.intraday_mw[span], self.intraday_revenue_eur[span]
        )


@dataclass(frozen=True)
class Reading:
    """A part of the state, measured after the day has begun."""

    at_s: int
    measurement: Measurement
