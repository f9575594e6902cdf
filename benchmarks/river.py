"""A real river's morning at quarter-hours, on default settings: the bid, and then its clearing."""

import tempfile
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from benchmarks.running import first_row, headrace
from benchmarks.skellefte import skellefte

# Every weekday is among them, and the day of 25 hours.
DAYS = [date(2025, 10, 2) + timedelta(days) for days in (0, 11, 24, 33, 41, 50, 58, 66, 76, 85)]
_CLEARED = """
SELECT gap_eur, market_revenue_eur, (SELECT sum(abs(position_mw - bid_mw)) / sum(abs(bid_mw))
FROM positions WHERE delivery_date = '{day}') FROM daily_results WHERE delivery_date = '{day}'
"""


def keep_prices_before(path: Path, prices: pd.DataFrame, day: date) -> None:
    days = pd.to_datetime(prices.iloc[:, 0].str[:10], format="%d/%m/%Y").dt.date
    prices[days < day].to_csv(path, index=False)


def main() -> None:
    for day in DAYS:
        with tempfile.TemporaryDirectory() as name:
            folder = skellefte(Path(name), "skellefte-15min", day)
            path = folder / "inputs/prices/FI_2025.csv"
            prices = pd.read_csv(path, dtype=str)
            keep_prices_before(path, prices, day)
            bid = headrace("run", folder, "--from", day)
            keep_prices_before(path, prices, day + timedelta(1))
            clearing = headrace("run", folder, "--to", day)
            gap_eur, revenue_eur, missed = first_row(folder, _CLEARED.format(day=day))
        print(
            f"{day}: bid {bid.seconds:.1f} s, {bid.peak_mb:.0f} MB; clearing "
            f"{clearing.seconds:.1f} s ({clearing.seconds / bid.seconds:.1f} times that), "
            f"{clearing.peak_mb:.0f} MB, gap {gap_eur:,.0f} EUR of "
            f"{max(0.002 * revenue_eur, 1500):,.0f} allowed, {missed:.3%} undelivered",
            flush=True,
        )
