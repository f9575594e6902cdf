"""Synthetic inputs of any length, kept in the ways in which users keep them."""

from collections.abc import Callable
from datetime import date, timedelta
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

TIMEZONE = "Europe/Paris"
FARMS = [f"Farm{letter}" for letter in "ABCDEFGHIJ"]
MEMBERS = 50


class Format(NamedTuple):
    heading: str
    # The lines of one day, which are the same however long the file is.
    lines: Callable[[date], str]


@cache
def _quarters(day: date) -> list[str]:
    edges = pd.date_range(day, day + timedelta(1), freq="15min", tz=TIMEZONE, inclusive="left")
    return [time.isoformat(timespec="minutes") for time in edges.to_pydatetime()]


def _around(mean: float, day: date, *shape: int) -> np.ndarray:
    random = np.random.default_rng([day.toordinal(), int(mean)])
    swing = 0.3 * np.sin(np.linspace(0, 4 * np.pi, shape[-1]))
    return mean * np.exp(swing + random.normal(0, 0.15) + random.normal(0, 0.05, shape))


def _native(heading: str, name: str, mean: float) -> Format:
    def lines(day: date) -> str:
        rows = zip(_quarters(day), _around(mean, day, len(_quarters(day))).tolist(), strict=True)
        return "".join(f"{time},{name}{value:.2f}\n" for time, value in rows)

    return Format(f"{heading}\n", cache(lines))


def _smard(day: date) -> str:
    rows = PRICES.lines(day).replace(".", ",").splitlines()
    return "".join(f"{row[8:10]}.{row[5:7]}.{row[:4]} {row[11:16]};{row[23:]}\n" for row in rows)


def _ensemble(day: date) -> str:
    hours, issued = _quarters(day)[::4], f"{day - timedelta(1)}T00:00Z"
    speeds_ms = iter(_around(8, day, len(FARMS), MEMBERS, len(hours)).ravel().tolist())
    return "".join(
        f"{issued},{hour},{farm},{member},{next(speeds_ms):.1f}\n"
        for farm in FARMS
        for member in range(1, MEMBERS + 1)
        for hour in hours
    )


PRICES = _native("time,price_eur_mwh", "", 80)
WIND = _native("time,site,speed_ms", f"{FARMS[0]},", 8)
INFLOWS = _native("time,reservoir,flow_m3s", "lake,", 18)
SMARD = Format("Datum von;Frankreich [€/MWh] Originalauflösungen\n", _smard)
ENSEMBLE = Format("issued,time,site,member,speed_ms\n", _ensemble)
# How a day's file is named.
LAYOUTS = {"one file": "", "a file a year": "-%Y", "a file a day": "-%Y-%m-%d"}


def add_days(folder: Path, form: Format, layout: str, days: list[date]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for day in days:
        path = folder / day.strftime(f"synthetic{LAYOUTS[layout]}.csv")
        heading = "" if path.exists() else form.heading
        with path.open("a", encoding="utf-8") as file:
            file.write(heading + form.lines(day))
