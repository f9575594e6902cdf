"""Each kind's ensemble for a day: from files, from past days, or generated."""

import math
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from pipeline.basics.errors import HeadraceError
from pipeline.basics.timeline import ONE_DAY, Timeline, midnight_s
from pipeline.derive.averages import interval_means
from pipeline.derive.solar_power import solar_power
from pipeline.derive.wind_curves import farm_power_mw
from pipeline.derive.wind_power import power_distribution
from pipeline.forecast.scenarios import Ensemble
from pipeline.forecast.wind_paths import WindRecord, wind_paths
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.uncertainty import ScenarioSource
from pipeline.sources.feed import Feed
from pipeline.sources.kinds import KINDS

_LEAST_HISTORY_HOURS = 7 * 24


def expected_values(
    portfolio: Portfolio, kind: str, pieces: pd.DataFrame, timeline: Timeline
) -> dict[str, np.ndarray]:
    """As the model takes them: farms in MW. NaN where an interval is not covered."""
    if kind == "wind":
        rows = power_distribution(portfolio, pieces, timeline)
        rows = rows.assign(name=rows["farm"], value=rows["power_mw"] * rows["probability"])
    elif kind == "solar":
        rows = solar_power(portfolio, pieces, timeline).rename(
            columns={"farm": "name", "power_mw": "value"}
        )
    else:
        rows = interval_means(pieces, timeline)
    expected = {}
    for name in portfolio.input_names[kind]:
        named, sources = rows[rows["name"] == name], pieces[pieces["name"] == name]
        share = sources["probability"].fillna(1) * sources["minutes"] / timeline.minutes
        covered = np.bincount(timeline.interval_of(sources["start_utc"]), share, timeline.count)
        sums = np.bincount(timeline.interval_of(named["start_utc"]), named["value"], timeline.count)
        expected[name] = np.where(np.isclose(covered, 1), sums, np.nan)
    return expected


def from_files(portfolio: Portfolio, feed: Feed, timeline: Timeline) -> Ensemble:
    """Rows of one label belong together. A series that has none is the same in all."""
    pieces = feed.pieces(timeline.day)
    pieces = pieces[timeline.interval_of(pieces["start_utc"]) < timeline.count]
    labelled = pieces["member"] != ""
    if not labelled.any():
        raise HeadraceError(
            f"inputs/{feed.kind}/: no scenarios or ensemble members for {timeline.day}. "
            f"Add a column 'scenario', or choose another source for uncertainty.{feed.kind}."
        )
    chances = pieces[labelled].groupby("member", sort=False)["probability"].agg(["min", "max"])
    by_label = []
    for label in chances.index:
        rows = pieces[~labelled | (pieces["member"] == label)]
        rows = rows.assign(probability=rows["probability"].where(rows["member"] == "", 1.0))
        by_label.append(expected_values(portfolio, KINDS[feed.kind].name, rows, timeline))
        if np.isnan(list(by_label[-1].values())).any() or np.ptp(chances.loc[label]) > 1e-6:
            raise HeadraceError(
                f"{rows['source'].iloc[-1]}: scenario '{label}' does not cover {timeline.day} "
                "and its look-ahead with one probability. Give every series the same scenarios."
            )
    values = {name: np.array([one[name] for one in by_label]) for name in by_label[0]}
    return Ensemble(list(chances.index), chances["min"].to_numpy() / chances["min"].sum(), values)


def from_past_days(
    portfolio: Portfolio, feed: Feed, timeline: Timeline, options: ScenarioSource
) -> Ensemble:
    """The latest whole horizons that ended before the day. They do not overlap."""
    step = math.ceil(round(timeline.count * timeline.hours) / 24 - 0.05)
    by_day = {}
    for back in range(step, options.history_days + 1, step):
        past = replace(timeline, day=timeline.day - timedelta(back))
        pieces = feed.known_pieces(past, for_day=timeline.day)
        values = expected_values(portfolio, feed.kind, pieces, past) if len(pieces) else None
        if values and not np.isnan(list(values.values())).any():
            by_day[str(past.day)] = values
        if len(by_day) == options.count:
            stacked = {
                name: np.array([one[name] for one in by_day.values()]) for name in feed.names
            }
            return Ensemble.equally_likely(list(by_day), stacked)
    raise HeadraceError(
        f"inputs/{feed.kind}/: {len(by_day)} whole past horizons of {step} days precede "
        f"{timeline.day}, and uncertainty.{feed.kind}.count is {options.count}. "
        "Add earlier values, or lower the count."
    )


def generated_wind(
    portfolio: Portfolio,
    forecasts: Feed,
    measured: Feed,
    timeline: Timeline,
    options: ScenarioSource,
    seed: int,
) -> Ensemble:
    """The history ends at the midnight before the gate, when it is certain to be known."""
    first, eve = timeline.day - timedelta(options.history_days + 1), timeline.day - ONE_DAY
    opens_s = midnight_s(first, timeline.timezone)
    hours = (midnight_s(eve, timeline.timezone) - opens_s) // 3600
    hour_of = (timeline.edges_s[:-1] - opens_s) // 3600 - hours
    span = Timeline(first, timeline.timezone, 60, hours + int(hour_of[-1]) + 1, hours)
    records, kinds = [], []
    for name in forecasts.names:
        forecast, forecast_kind = _hourly(forecasts, name, span, timeline.day)
        past, past_kind = _hourly(measured, name, span, timeline.day)
        if np.isfinite(past[:hours] + forecast[:hours]).sum() >= _LEAST_HISTORY_HOURS:
            records.append(
                WindRecord(
                    past[:hours], past_kind[0] == "speed", forecast, forecast_kind[0] == "speed"
                )
            )
        else:
            if np.isfinite(past[:hours]).sum() < _LEAST_HISTORY_HOURS:
                past, past_kind = forecast, forecast_kind
            records.append(WindRecord(past[:hours], past_kind[0] == "speed"))
        kinds.append(past_kind)
    together = np.isfinite([record.past for record in records]).all(axis=0)
    if (
        np.convolve(together, np.ones(48), "valid").max() < 48
        or together.sum() < _LEAST_HISTORY_HOURS
    ):
        raise HeadraceError(
            f"inputs/measured_wind/: the farms share {together.sum()} hours of history before "
            f"{eve}, and {options.source} scenarios need a week, two days of it unbroken. "
            "Add measurements there, or earlier forecasts in inputs/wind/."
        )
    random = np.random.default_rng([seed, timeline.day.toordinal()])
    paths = wind_paths(records, span.count - hours, options, random)
    values = {}
    for (name, farm), (quantity, height_m), farm_paths in zip(
        portfolio.wind_farms.items(), kinds, paths, strict=True
    ):
        flat = farm_paths[:, hour_of].ravel()
        if quantity == "speed":
            flat = farm_power_mw(
                farm, flat, farm.forecast_height_m if np.isnan(height_m) else height_m
            )
        mw = flat * (farm.capacity_mw if quantity == "share" else 1)
        values[name] = mw.clip(max=farm.capacity_mw).reshape(options.count, -1)
    return Ensemble.equally_likely([str(n + 1) for n in range(options.count)], values)


def _hourly(
    feed: Feed, name: str, span: Timeline, day: date
) -> tuple[np.ndarray, tuple[str, float]]:
    """The values of the same quantity and height as the latest, and what those are."""
    values, pieces = np.full(span.count, np.nan), feed.known_pieces(span, [name], day)
    if not len(pieces):
        return values, ("speed", math.nan)
    quantity, height_m = pieces["quantity"].iloc[-1], pieces["height_m"].iloc[-1]
    alike = (pieces["quantity"] == quantity) & (
        pieces["height_m"].fillna(0) == np.nan_to_num(height_m)
    )
    pieces = pieces[alike]
    hour, share = (
        span.interval_of(pieces["start_utc"]),
        pieces["probability"].fillna(1) * pieces["minutes"],
    )
    covered = np.bincount(hour, share, span.count)
    np.divide(
        np.bincount(hour, share * pieces["value"], span.count),
        covered,
        out=values,
        where=covered > 0,
    )
    return values, (quantity, height_m)


def member_rows(ensembles: dict[str, Ensemble], timeline: Timeline) -> pd.DataFrame:
    frames = []
    for kind, ensemble in ensembles.items():
        intervals = np.tile(np.arange(timeline.count), len(ensemble.labels))
        for name, values in ensemble.values.items():
            columns = {
                "input": kind,
                "member": np.repeat(ensemble.labels, timeline.count),
                "name": name,
            }
            columns |= {"value": values.ravel().round(9), "lookahead": intervals >= timeline.kept}
            frames.append(pd.DataFrame(timeline.time_columns(intervals) | columns))
    return pd.concat(frames, ignore_index=True)
