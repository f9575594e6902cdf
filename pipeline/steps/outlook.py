"""Stores the prices, inflows and series that rivers expect in the coarse part of the look-ahead."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from pipeline.basics.timeline import ONE_DAY, Timeline, midnight_s
from pipeline.day.inputs import DayInputs
from pipeline.forecast.fading import faded_flows_m3s, faded_prices_eur_mwh, usual_prices_eur_mwh
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.profiles import SeriesName
from pipeline.project.outlook_sources import OutlookSources
from pipeline.project.project import Project
from pipeline.project.stored_inputs import stored_detail
from pipeline.water.renewal import Renewal

_WEEK_S = 7 * 86400
# By input and name, the values from the day's start, and how many of them are not a fade.
_Courses = dict[tuple[str, str], tuple[np.ndarray, int]]


def store_outlook(
    project: Project, days: list[date], renewals: Mapping[date, list[Renewal]]
) -> None:
    """`renewals` are each day's seasonal expectations, if it has any."""
    portfolio = project.portfolio
    if not (days and portfolio.has_outlook):
        return
    project.refresh_views()
    sources = OutlookSources(project, days)
    for day in days:
        hours, detail, given = sources.hours(day), stored_detail(project, day), sources.given(day)
        expected = renewals.get(day, [])
        courses: _Courses = {
            ("prices", portfolio.market.zone): _prices(portfolio, sources, detail, given, expected)
        }
        for name, values in given["series"].items():
            known = _known(values, _by_hour(detail, detail.series[name]))
            repeated = np.resize(known[-24:], hours.count - len(known))
            courses["series", name] = np.append(known, repeated), len(known)
        for name in portfolio.lookahead.reservoirs:
            courses["inflows", name] = _inflows(portfolio, name, hours, detail, given, expected)
        project.store.inputs.write("outlook", day, _rows(hours, courses), sources.digest(day))


def _prices(
    portfolio: Portfolio,
    sources: OutlookSources,
    detail: DayInputs,
    given: dict[str, dict[str, np.ndarray]],
    renewals: list[Renewal],
) -> tuple[np.ndarray, int]:
    """Reckoned from the day before, whose prices may be the last that count as known."""
    day, own_eur_mwh = detail.timeline.day, _by_hour(detail, detail.price_eur_mwh)
    hours = sources.hours(day)
    before = Timeline.of_day(day - ONE_DAY, hours.timezone, 60)
    span = replace(before, count=before.count + hours.count)
    quarters = sources.history.before(day, portfolio.planning.recent_days)
    recent, first = quarters.reshape(-1, 24, 4).mean(axis=2), day - timedelta(len(quarters))
    yesterday = recent[-1, [start.hour for start in before.starts_local]]
    if np.isnan(recent).all():
        recent, first = np.resize(own_eur_mwh[: hours.kept], (1, 24)), day
    levels = [_of_week(one, one.price_eur_mwh, span) for one in renewals]
    usual = usual_prices_eur_mwh(recent, first, span, np.mean(levels, axis=0) if levels else None)
    (ahead,) = (given.get("prices") or given["price_forecasts"]).values()
    known = np.append(yesterday, ahead)
    if portfolio.forecasts or not portfolio.lookahead.is_default:
        known[before.count : before.count + len(own_eur_mwh)] = own_eur_mwh
    known = _up_to_last(known)
    known = np.where(np.isnan(known), usual[: len(known)], known)
    return faded_prices_eur_mwh(known, usual)[before.count :], len(known) - before.count


def _inflows(
    portfolio: Portfolio,
    name: str,
    hours: Timeline,
    detail: DayInputs,
    given: dict[str, dict[str, np.ndarray]],
    renewals: list[Renewal],
) -> tuple[np.ndarray, int]:
    stated = portfolio.reservoirs[name].inflow_m3s
    if not (stated is None or isinstance(stated, SeriesName)):
        return np.array(DayInputs(hours, []).profile(stated)), hours.count
    ahead = given["series"][stated.series] if stated else given["inflows"][name]
    known_m3s, expected_m3s = _known(ahead, _by_hour(detail, detail.inflow_m3s[name])), None
    for renewal in (renewal for renewal in renewals if name in renewal.inflow_m3s):
        # Each week's mean holds in its middle.
        weekly_m3s, weeks = renewal.inflow_m3s[name], _weeks(renewal, hours)
        expected_m3s = np.interp(weeks, np.arange(len(weekly_m3s)) + 0.5, weekly_m3s)
    return faded_flows_m3s(known_m3s, expected_m3s, hours.count), len(known_m3s)


def _weeks(renewal: Renewal, hours: Timeline) -> np.ndarray:
    """From the renewal's start to the middle of each hour."""
    return (hours.edges_s[:-1] + 1800 - midnight_s(renewal.first_day, hours.timezone)) / _WEEK_S


def _of_week(renewal: Renewal, weekly: list[float], hours: Timeline) -> np.ndarray:
    return np.take(weekly, np.floor(_weeks(renewal, hours)).astype(int), mode="clip")


def _by_hour(detail: DayInputs, values: list[float]) -> np.ndarray:
    return np.reshape(values, (-1, 60 // detail.timeline.minutes)).mean(axis=1)


def _up_to_last(values: np.ndarray) -> np.ndarray:
    return values[: np.flatnonzero(~np.isnan(values)).max(initial=-1) + 1]


def _known(given: np.ndarray, of_detail: np.ndarray) -> np.ndarray:
    """The detail's values and then those given, as far as they reach. A gap holds the last."""
    values = _up_to_last(np.append(of_detail, given[len(of_detail) :]))
    return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))]


def _rows(hours: Timeline, courses: _Courses) -> pd.DataFrame:
    ahead = np.arange(hours.kept, hours.count)
    kinds, names = np.repeat(list(courses), len(ahead), axis=0).T
    return pd.DataFrame(
        hours.time_columns(np.tile(ahead, len(courses)))
        | {
            "input": kinds,
            "name": names,
            "value": np.concatenate([values[ahead] for values, _ in courses.values()]).round(6),
            "given": np.concatenate([ahead < count for _, count in courses.values()]),
            "lookahead": True,
        }
    )
