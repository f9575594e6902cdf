"""Digests of the inputs that a bid rests on beyond its own day, to notice when they change."""

import hashlib
import zlib
from datetime import date, timedelta
from functools import cache

import numpy as np

from pipeline.derive.price_history import daily_quarters
from pipeline.portfolio.portfolio import Portfolio
from pipeline.sources.feed import Feed

# For the errors of earlier forecasts, which need a history of their own.
_MARGIN_DAYS = 100


def horizon_digest(feed: Feed, day: date) -> str:
    """The day's own and, after a plus sign, that of its look-ahead."""
    portfolio, timeline = feed.portfolio, feed.portfolio.timeline(day)
    if timeline.count == timeline.kept or (feed.kind == "prices" and portfolio.forecasts):
        return feed.digest(day)
    names, digests = set(feed.names) - portfolio.not_built(day), []
    for name in names:
        rows = feed.window(name, day).rows
        ahead = rows[rows["start_s"] >= timeline.edges_s[timeline.kept]]
        fields = ("start_s", "end_s", "value", "probability")
        digests.append(_digest(*(np.nan_to_num(ahead[field]).round(9) for field in fields)))
    return f"{feed.digest(day)}+{_digest(np.array(sorted(digests)))}"


def own_digest(digest: str) -> str:
    return digest.partition("+")[0]


def history_days(portfolio: Portfolio) -> int:
    """How far back the prices reach that the forecast and `auto` work from."""
    forecast_days = portfolio.bidding.history_days + _MARGIN_DAYS if portfolio.forecasts else 0
    return max(forecast_days, portfolio.planning.recent_days)


class PriceHistory:
    """The prices before each day of a range."""

    def __init__(self, feed: Feed, days: list[date]) -> None:
        self._portfolio, self._back = feed.portfolio, history_days(feed.portfolio)
        self.first = first = days[0] - timedelta(self._back)
        # The days of a range may be local ones at first, and then the auction's.
        self.quarters_in = cache(lambda timezone: daily_quarters(feed, first, days[-1], timezone))
        self._checksums_in = cache(lambda timezone: _checksums(self.quarters_in(timezone)))

    def before(self, day: date, days: int) -> np.ndarray:
        quarters = self.quarters_in(self._portfolio.clocks.day_timezone(day))
        return quarters[: (day - self.first).days][-days:]

    def digest(self, day: date) -> str:
        """With the number of days that are known."""
        known = self._known(day)
        return f"{len(known)}:{_digest(known)}"

    def has_changed(self, day: date, digest: str) -> bool:
        """Clearing old files away is no change."""
        count, _, _ = digest.partition(":")
        return bool(count) and len(self._known(day)) >= int(count) and digest != self.digest(day)

    def _known(self, day: date) -> np.ndarray:
        checksums = self._checksums_in(self._portfolio.clocks.day_timezone(day))
        recent = checksums[: (day - self.first).days][-self._back :]
        return recent[recent > 0]


def _checksums(quarters: np.ndarray) -> np.ndarray:
    """0 for a day that is not known."""
    return np.array(
        [
            0 if np.isnan(row[0]) else 1 + zlib.crc32((row.round(6) + 0.0).tobytes())
            for row in quarters
        ]
    )


def _digest(*arrays: np.ndarray) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:16]
