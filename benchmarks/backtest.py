"""`headrace backtest` over 2024, with 2023 as history."""

import tempfile
from pathlib import Path

from benchmarks.french_year import french_year
from benchmarks.running import first_row, headrace

_SUMS = """
SELECT sum(profit_eur + water_change_eur), avg(price_error_eur_mwh), sum(imbalance_mwh)
FROM backtest WHERE strategy = '{}'
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        compare(french_year(Path(name), planning={"gap_eur": 500}), "2024-01-01", "2024-12-31")


def compare(folder: Path, first: str, last: str) -> None:
    cost = headrace("backtest", folder, "--from", first, "--to", last)
    strategies = ("last_week", "forecast", "curves", "foresight")
    sums = {strategy: first_row(folder, _SUMS.format(strategy)) for strategy in strategies}
    best_eur, (plain_eur, plain_error, _) = sums["foresight"][0], sums["last_week"]
    for strategy, (eur, error, mwh) in sums.items():
        print(
            f"{strategy:<10} {eur:>14,.0f} EUR, loses {best_eur - eur:>11,.0f} "
            f"({(best_eur - eur) / (best_eur - plain_eur):.3f} of last_week); price error "
            f"{error:.2f} EUR/MWh ({error / plain_error:.3f}); imbalance {mwh:,.0f} MWh"
        )
    print(f"{cost.seconds:.0f} s")
