"""The mean price expected on each day to come, from forward quotes and recent prices.

A price is a level times the season's shape. Quotes set the level where they reach.
"""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from pipeline.day.forward_price import ForwardPrice
from pipeline.water.seasons import WEEK_DAYS, YEAR_DAYS, day_of_year, days_from

RECENT_DAYS = 28
_DAY_S = 86_400
_FRESH_DAYS = 14
_TRUST_HALF_LIFE_DAYS = 90
# How far, as a share of recent prices, a quote may lie outside their weekly means and yet fit.
_FITTING_SHARE = 1 / 3
# The few days that finer products leave of a coarser one cannot bear all their disagreement.
_LEAST_REST_SHARE = 0.2
# A slump comes from a glut of water, wind or sun, and passes. So a level below this share of the
# last years' median climbs back to it.
_SLUMP_SHARE, _USUAL_DAYS, _RECOVERY_DAYS = 0.7, 3 * YEAR_DAYS, 28


def live_quotes(forwards: list[ForwardPrice], first_day: date, days: int) -> list[ForwardPrice]:
    """The latest issue of each product that is delivered on any of these days."""
    latest = {
        (quote.first_day, quote.last_day): quote
        for quote in sorted(forwards, key=lambda quote: quote.issued_s)
        if quote.last_day >= first_day and (quote.first_day - first_day).days < days
    }
    return list(latest.values())


def expected_prices(
    daily_eur_mwh: pd.Series,
    shape: np.ndarray,
    quotes: list[ForwardPrice],
    first_day: date,
    days: int,
) -> np.ndarray:
    """`daily_eur_mwh` is the past, and `shape` has a factor for each day of the year."""
    recent = daily_eur_mwh.iloc[-YEAR_DAYS:].dropna().iloc[-RECENT_DAYS:]
    curve = _Curve(recent, daily_eur_mwh.iloc[-_USUAL_DAYS:], shape, quotes, first_day, days)
    trust = _trust(recent, quotes, first_day)
    fresh_eur_mwh = curve.through([quote for quote in quotes if trust[quote] == 1])
    faded = [
        quote._replace(
            price_eur_mwh=trust[quote] * quote.price_eur_mwh
            + (1 - trust[quote]) * fresh_eur_mwh[curve.span(quote)].mean()
        )
        for quote in quotes
    ]
    return curve.through(faded)[curve.today : curve.today + days]


def _trust(
    recent_eur_mwh: pd.Series, quotes: list[ForwardPrice], first_day: date
) -> dict[ForwardPrice, float]:
    """From 1 to 0, by how much older a quote is than the newest price or quote.

    An old issue is as good as new while its price for the coming week fits the recent ones.
    """
    news_s = [quote.issued_s for quote in quotes]
    news_s += [int(day.timestamp()) for day in recent_eur_mwh.index[-1:]]
    front: dict[int, ForwardPrice] = {}
    for quote in sorted(quotes, key=_days, reverse=True):
        if quote.first_day <= first_day + timedelta(WEEK_DAYS // 2):
            front[quote.issued_s] = quote
    fitting_s = [issued_s for issued_s, quote in front.items() if _fits(quote, recent_eur_mwh)]
    fresh_s = min([max(news_s) - _FRESH_DAYS * _DAY_S, *fitting_s])
    return {
        quote: 0.5 ** (max(fresh_s - quote.issued_s, 0) / _DAY_S / _TRUST_HALF_LIFE_DAYS)
        for quote in quotes
    }


def _fits(quote: ForwardPrice, recent_eur_mwh: pd.Series) -> bool:
    weekly = recent_eur_mwh.rolling(WEEK_DAYS).mean()
    margin = _FITTING_SHARE * recent_eur_mwh.abs().mean()
    return bool(weekly.min() - margin <= quote.price_eur_mwh <= weekly.max() + margin)


def _days(quote: ForwardPrice) -> int:
    return (quote.last_day - quote.first_day).days + 1


class _Curve:
    """The days asked for, and the rest of each product that reaches beyond them."""

    def __init__(
        self,
        recent_eur_mwh: pd.Series,
        usual_eur_mwh: pd.Series,
        shape: np.ndarray,
        quotes: list[ForwardPrice],
        first_day: date,
        days: int,
    ) -> None:
        self._start = min([first_day, *(quote.first_day for quote in quotes)])
        self.today = (first_day - self._start).days
        count = max([self.today + days, *(self.span(quote).stop for quote in quotes)])
        self._shape = shape[day_of_year(days_from(self._start, count))]
        self._recent_levels = recent_eur_mwh.to_numpy() / shape[day_of_year(recent_eur_mwh.index)]
        usual = (usual_eur_mwh / shape[day_of_year(usual_eur_mwh.index)]).dropna()
        self._slump_level = _SLUMP_SHARE * usual.median() if len(usual) else -np.inf

    def span(self, quote: ForwardPrice) -> slice:
        first = (quote.first_day - self._start).days
        return slice(first, first + _days(quote))

    def through(self, quotes: list[ForwardPrice]) -> np.ndarray:
        levels = np.full(len(self._shape), np.nan)
        for quote in sorted(quotes, key=lambda q: (_days(q), -q.issued_s, q.first_day)):
            self._fill(levels[self.span(quote)], self._shape[self.span(quote)], quote)
        quoted = self.today + np.flatnonzero(~np.isnan(levels[self.today :]))
        known = np.concatenate([self._recent_levels, levels[quoted]])
        # A gap runs straight from one known level to the next. The last year's holds for good.
        anchors, anchor_levels = quoted.tolist(), levels[quoted].tolist()
        if len(self._recent_levels):
            anchors.insert(0, self.today - 1)
            anchor_levels.insert(0, self._recent_levels.mean())
        last_level = known[-YEAR_DAYS:].mean()
        days = np.arange(len(levels))
        # The longer the quotes stay low, the less it is a slump.
        rise = max(self._slump_level - last_level, 0) * max(1 - len(quoted) / YEAR_DAYS, 0)
        recovery = rise * (1 - np.exp(-np.maximum(days - anchors[-1], 0) / _RECOVERY_DAYS))
        return self._shape * (np.interp(days, anchors, anchor_levels, right=last_level) + recovery)

    @staticmethod
    def _fill(levels: np.ndarray, shape: np.ndarray, quote: ForwardPrice) -> None:
        """Sets the days that finer products left open, so that the product keeps its mean."""
        rest = np.isnan(levels)
        own_level = quote.price_eur_mwh / shape.mean()
        lacking = ((own_level - levels) * shape)[~rest].sum()
        levels[rest] = own_level + lacking / max(shape[rest].sum(), _LEAST_REST_SHARE * shape.sum())
