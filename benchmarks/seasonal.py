"""What `auto` and `seasonal` earn on the lake at Gletsch, as shares of the limit."""

import tempfile
from datetime import date
from pathlib import Path

import pandas as pd

from benchmarks.replay import on_known_prices, replay
from benchmarks.skellefte import skellefte
from pipeline.basics.timeline import days_between
from pipeline.basics.units import HE_PER_HM3
from pipeline.store.files import write_atomically
from pipeline.studies.limit import project_limits_eur

EARLY, LATE = (date(2015, 5, 1), date(2020, 4, 30)), (date(2020, 5, 1), date(2024, 4, 30))


def main() -> None:
    for years in (EARLY, LATE):
        for future_price in ("auto", "seasonal"):
            share(future_price, *years)
    share("seasonal", *EARLY, true_forwards=True)


def share(future_price: str, first: date, last: date, true_forwards: bool = False) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = skellefte(Path(name), "gletsch")
        if last > EARLY[1]:
            _move_flows_four_years_on(folder)
        if true_forwards:
            _write_true_weekly_prices(folder)
        project = on_known_prices(folder, future_price, first)
        profit_eur = spill_he = release_he = fullest_he = 0.0
        for plan in replay(project, last):
            levels = plan.tables["reservoir_levels"]
            profit_eur += plan.result["profit_eur"]
            spill_he += levels["spill_m3s"].sum()
            release_he += levels["release_m3s"].sum()
            fullest_he = max(fullest_he, levels["volume_he"].max())
        (limit_eur,) = project_limits_eur(project, days_between(first, last), [plan.closing])
    print(
        f"{first} to {last}, {future_price}{' on true weekly prices' * true_forwards}: "
        f"{profit_eur:,.0f} EUR, {profit_eur / limit_eur:.2%} of the limit; "
        f"{spill_he / release_he:.2%} spilled; at most {fullest_he / HE_PER_HM3:.1f} hm3, and "
        f"{plan.closing.volume_he['lake'] / HE_PER_HM3:.1f} at the end",
        flush=True,
    )


def _move_flows_four_years_on(folder: Path) -> None:
    """The gauge ends in 2020."""
    flows = pd.read_csv(path := folder / "inputs/inflows/lake.csv", parse_dates=["date"])
    flows["date"] += pd.Timedelta(days=1461)
    flows.to_csv(path, index=False)


def _write_true_weekly_prices(folder: Path) -> None:
    """As one curve that is known from the start."""
    prices = pd.read_csv(folder / "inputs/prices/FR.csv", parse_dates=["time"])
    weeks = prices["time"].dt.tz_convert("Europe/Paris").dt.strftime("%G-W%V").rename("product")
    curve = prices.groupby(weeks)["price_eur_mwh"].mean().reset_index().assign(issued="2015-01-01")
    write_atomically(folder / "inputs/forward_prices/true.csv", curve.to_csv(index=False).encode())
