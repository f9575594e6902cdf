"""Reading ten years of synthetic quarter-hours against reading one."""

import json
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.sources.reading import read_file


def _native(prices: pd.Series) -> str:
    return prices.rename("price_eur_mwh").to_csv(index_label="time")


def _smard(prices: pd.Series) -> str:
    heading = "Frankreich [€/MWh] Originalauflösungen"
    local = prices.rename(heading).set_axis(prices.index.strftime("%d.%m.%Y %H:%M"))
    return local.to_csv(index_label="Datum von", sep=";", decimal=",")


def _json(prices: pd.Series) -> str:
    return json.dumps({"unix_seconds": prices.index.asi8.tolist(), "price": prices.tolist()})


def _xml(prices: pd.Series) -> str:
    start, end = prices.index[[0, -1]].tz_convert("UTC") + pd.to_timedelta([0, 15], "min")
    points = "".join(
        f"<Point><position>{n}</position><price.amount>{price}</price.amount></Point>"
        for n, price in enumerate(prices, 1)
    )
    return (
        "<Publication_MarketDocument><TimeSeries><in_Domain.mRID>10YFR-RTE------C</in_Domain.mRID>"
        "<currency_Unit.name>EUR</currency_Unit.name><Period><resolution>PT15M</resolution>"
        f"<timeInterval><start>{start:%Y-%m-%dT%H:%MZ}</start><end>{end:%Y-%m-%dT%H:%MZ}</end>"
        f"</timeInterval>{points}</Period></TimeSeries></Publication_MarketDocument>"
    )


def _seconds(write: Callable[[pd.Series], str], years: int) -> float:
    """The best of three, without the cache."""
    times = pd.date_range("2015", periods=35_040 * years, freq="15min", tz="Europe/Paris", unit="s")
    text = write(pd.Series(np.random.default_rng(0).normal(60, 40, len(times)).round(2), times))
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        for name in "abc":
            path = Path(folder, name)
            path.write_text(text, encoding="utf-8")
            began = time.perf_counter()
            (series,) = read_file(path, "prices").series
            seconds.append(time.perf_counter() - began)
            assert len(series.points) == len(times)
    return min(seconds)


def main() -> None:
    formats = {"native CSV": _native, "SMARD CSV": _smard, "JSON": _json, "ENTSO-E XML": _xml}
    for name, write in formats.items():
        one, ten = _seconds(write, 1), _seconds(write, 10)
        print(f"{name:<12} 1 year {one:5.2f} s, 10 years {ten:5.2f} s: {ten / one:.1f} times")
