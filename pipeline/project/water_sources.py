"""What a day's water values are made from: its week's history, and the values that are given."""

import hashlib
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.basics.timeline import ONE_DAY, local_time
from pipeline.day.forward_price import ForwardPrice
from pipeline.day.water_cuts import Cuts
from pipeline.derive.daily_means import DailyMeans
from pipeline.derive.price_history import daily_prices
from pipeline.project.project import Project
from pipeline.sources.forward_prices import read_forward_prices
from pipeline.sources.given_water_values import read_given_water_values
from pipeline.water.renewal import History

_INFLOW_HISTORY, _PRICE_HISTORY = timedelta(50 * 365), timedelta(10 * 365)
_SERIES_REACH = timedelta(2 * 366)
# Given values hold for this long after their last date.
_GIVEN_DAYS = 14
# No forecast is off by this factor in its mean over so many days.
_FAR_OFF, _COMPARED_DAYS = 1.5, 30


def monday_of(day: date) -> date:
    return day - timedelta(day.weekday())


class WaterSources:
    """For the days of a range."""

    def __init__(self, project: Project, days: list[date]) -> None:
        self._project, self._portfolio = project, project.portfolio
        self._first, self._last = monday_of(min(days)), monday_of(max(days))
        self._timezone = self._portfolio.clocks.day_timezone(max(days))
        self._latest: tuple[date, History] | None = None

    def history(self, monday: date) -> History:
        """As at that day's gate, when Sunday's prices are known, but not its flows."""
        if self._latest and self._latest[0] == monday:
            return self._latest[1]
        known_s = self._portfolio.clocks.known_by_s(monday)
        given, measured = (means.known_by(known_s) for means in self._inflows)
        inflow_m3s = measured.combine_first(given) if measured.notna().any(axis=None) else given
        if self._latest is None:
            _warn_of_other_scales(given, measured)
        history = History(
            _between(inflow_m3s[given.columns], monday - _INFLOW_HISTORY, monday - 2 * ONE_DAY),
            _between(self._prices, monday - _PRICE_HISTORY, monday - ONE_DAY),
            [q for q in self._forwards if q.issued_s <= known_s and q.last_day >= monday],
            _between(
                self._series.known_by(known_s), monday - _SERIES_REACH, monday + _SERIES_REACH
            ),
        )
        self._latest = monday, history
        return history

    def _means(self, kind: str, back: timedelta, ahead: timedelta = timedelta()) -> DailyMeans:
        feed = self._project.feed(kind)
        return DailyMeans(feed, self._first - back, self._last + ahead, self._timezone)

    @cached_property
    def _inflows(self) -> list[DailyMeans]:
        return [self._means(kind, _INFLOW_HISTORY) for kind in ("inflows", "measured_inflows")]

    @cached_property
    def _series(self) -> DailyMeans:
        return self._means("series", _SERIES_REACH, _SERIES_REACH)

    @cached_property
    def _prices(self) -> pd.DataFrame:
        first = self._first - _PRICE_HISTORY
        hours = daily_prices(self._project.feed("prices"), first, self._last, self._timezone, 60)
        return pd.DataFrame(hours, index=pd.date_range(first, self._last, unit="s"))

    @cached_property
    def _forwards(self) -> list[ForwardPrice]:
        return read_forward_prices(self._project.folder, self._portfolio)

    @cached_property
    def _given(self) -> list[Cuts]:
        return read_given_water_values(self._project.folder, self._portfolio)

    def given_cuts(self, day: date) -> list[Cuts]:
        """The sets that bear on the day's horizon."""
        names, chosen = self._portfolio.valued_by("given"), []
        for name in names:
            sets = sorted((c for c in self._given if name in c.reservoirs), key=lambda c: c.at_s)
            self._require_usable(name, sets, day)
            if name == min(sets[0].reservoirs):
                times_s = [cuts.at_s for cuts in sets]
                begins_s, ends_s = self._portfolio.whole_timeline(day).edges_s[[0, -1]]
                first = max(int(np.searchsorted(times_s, begins_s, "right")) - 1, 0)
                chosen += sets[first : np.searchsorted(times_s, ends_s) + 1]
        return chosen

    def _require_usable(self, name: str, sets: list[Cuts], day: date) -> None:
        if not sets:
            raise HeadraceError(
                f"inputs/water_values/: no file has {name}, whose future price is given. Add its "
                "values, or give it a future_price_eur_mwh of its own in portfolio.yaml."
            )
        if others := sorted(set(sets[0].reservoirs) - set(self._portfolio.valued_by("given"))):
            raise HeadraceError(
                f"inputs/water_values/: the cuts of {name} cover {others[0]} too. Give it "
                "future_price_eur_mwh: given in portfolio.yaml, and no other value."
            )
        first, last = (local_time(sets[n].at_s - 1, self._timezone).date() for n in (0, -1))
        if not first - timedelta(_GIVEN_DAYS) <= day <= last + timedelta(_GIVEN_DAYS):
            raise HeadraceError(
                f"inputs/water_values/: {name} has values for {first} to {last}, and {day} is "
                f"over {_GIVEN_DAYS} days from them. Add values for that time."
            )

    def digest(self, day: date) -> str:
        """After the number of past days that are known."""
        given = repr(self.given_cuts(day))
        if not self._portfolio.seasonal_rivers:
            return f"0:{_hashed(given.encode())}"
        history = self.history(monday_of(day))
        return f"{history.count}:{_hashed(given.encode(), history.digest.encode())}"

    def has_changed(self, day: date, digest: str) -> bool:
        """Clearing old files away is no change."""
        now = self.digest(day)
        return now != digest and int(now.partition(":")[0]) >= int(digest.partition(":")[0])


def _warn_of_other_scales(given_m3s: pd.DataFrame, measured_m3s: pd.DataFrame) -> None:
    for name in given_m3s.columns.intersection(measured_m3s.columns):
        both_m3s = pd.concat([given_m3s[name], measured_m3s[name]], axis=1, sort=True).dropna()
        given, measured = both_m3s.mean()
        is_far_off = max(given, measured) > _FAR_OFF * min(given, measured)
        if is_far_off and len(both_m3s) >= _COMPARED_DAYS:
            log.warning(
                f"inputs/measured_inflows/: {name} averages {measured:,.3g} m3/s, and {given:,.3g} "
                f"m3/s in inputs/inflows/ on the same {len(both_m3s):,} days. Its water values "
                "follow the measured ones. If those need a scale or a unit, give it under "
                "inputs.measured_inflows.files in portfolio.yaml."
            )


def _between(frame: pd.DataFrame, first: date, last: date) -> pd.DataFrame:
    """From the first day that has a value, so that it does not depend on the range that is run."""
    rows = frame.loc[pd.Timestamp(first) : pd.Timestamp(last)]
    return rows.loc[rows.notna().any(axis=1).cummax()]


def _hashed(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]
