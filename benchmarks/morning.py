"""A morning's `headrace run` with long synthetic inputs, against one with a month of them.

Each project is run once, which fills its cache. Then a day is added to its inputs, and the run is
timed: it clears yesterday's bid where the prices are a forecast, and plans the new day.
"""

import tempfile
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import yaml

from benchmarks.morning_inputs import (
    ENSEMBLE,
    FARMS,
    INFLOWS,
    PRICES,
    SMARD,
    WIND,
    Format,
    add_days,
)
from benchmarks.running import Cost, headrace
from pipeline.basics.timeline import ONE_DAY, days_between
from pipeline.examples import create

FIRST = date(2025, 1, 6)
_MONTH_DAYS = 30


class Case(NamedTuple):
    name: str
    prices: str
    farms: int
    formats: dict[str, Format]
    # The folders that are long, how long, and the layouts in which that is tried.
    long: tuple[str, ...]
    days: int
    layouts: tuple[str, ...]


_ALL = ("prices", "wind", "inflows")
_NATIVE = dict(zip(_ALL, (PRICES, WIND, INFLOWS), strict=True))
_BOTH = ("one file", "a file a day")
CASES = (
    Case("Ten years, on a forecast", "forecast", 1, _NATIVE, _ALL, 3650, _BOTH),
    Case(
        "Ten years, on SMARD's prices",
        "actual",
        1,
        _NATIVE | {"prices": SMARD},
        _ALL,
        3650,
        ("a file a year",),
    ),
    Case(
        "A year of ensembles", "forecast", 10, _NATIVE | {"wind": ENSEMBLE}, ("wind",), 365, _BOTH
    ),
)


def main() -> None:
    for case in CASES:
        month = _costs(case, "one file", _MONTH_DAYS)[1]
        print(f"{case.name}. With a month: {month.seconds:.1f} s, {month.peak_mb:.0f} MB")
        for layout in case.layouts:
            first, later = _costs(case, layout, case.days)
            print(
                f"  {layout:<14}{later.seconds:.1f} s, {later.seconds / month.seconds:.2f} times, "
                f"{later.peak_mb:.0f} MB; at first {first.seconds:.0f} s, {first.peak_mb:.0f} MB",
                flush=True,
            )


def _costs(case: Case, layout: str, days: int) -> tuple[Cost, Cost]:
    """Of the first run, and of the morning after it."""
    with tempfile.TemporaryDirectory() as name:
        folder, costs = Path(name), []
        _write_portfolio(folder, case)
        for morning in range(2):
            for kind, form in case.formats.items():
                is_late = kind == "prices" and case.prices == "forecast"
                last = FIRST + (morning - is_late) * ONE_DAY
                count = 1 if morning else days if kind in case.long else _MONTH_DAYS
                added = days_between(last - timedelta(count - 1), last)
                add_days(folder / "inputs" / kind, form, layout, added)
            costs.append(headrace("run", folder))
            assert (folder / "data" / "results" / f"{FIRST + morning * ONE_DAY}.parquet").exists()
    return costs[0], costs[1]


def _write_portfolio(folder: Path, case: Case) -> None:
    """The starter's plants."""
    starter = Path(create.__file__).parent / "starter" / "portfolio.yaml"
    tree = yaml.safe_load(starter.read_bytes())
    tree["planning"]["prices"] = case.prices
    tree["wind_farms"] = dict.fromkeys(FARMS[: case.farms], tree["wind_farms"]["Ridge"])
    (folder / "portfolio.yaml").write_text(yaml.safe_dump(tree), encoding="utf-8")
