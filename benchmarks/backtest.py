"""`headrace backtest` over 2024, with 2023 as history, beside the baseline on the same days.

A shorter range: python -m benchmarks.backtest 2024-03-01 2024-03-31
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.baseline import COMMIT, WORKING_TREE, baseline_source, compile_source
from benchmarks.french_year import french_year
from benchmarks.running import first_row, headrace

_SUMS = """
SELECT sum(profit_eur + water_change_eur), avg(price_error_eur_mwh), sum(imbalance_mwh)
FROM backtest WHERE strategy = '{}'
"""


def main(first: str = "2024-01-01", last: str = "2024-12-31") -> None:
    compile_source(WORKING_TREE)
    with tempfile.TemporaryDirectory() as name:
        folder, seconds = Path(name), []
        for label, source in (("working tree", None), (COMMIT, baseline_source(folder / "source"))):
            print(f"{label}, {first} to {last}", flush=True)
            project = french_year(folder / label, planning={"gap_eur": 500})
            seconds.append(compare(project, first, last, source))
    print(f"{seconds[1] / seconds[0]:.1f} times as fast as {COMMIT}")


def compare(folder: Path, first: str, last: str, source: Path | None = None) -> float:
    """Prints what each strategy earns, and returns the seconds of the whole command."""
    cost = headrace("backtest", folder, "--from", first, "--to", last, source=source)
    strategies = ("last_week", "forecast", "curves", "foresight")
    sums = {strategy: first_row(folder, _SUMS.format(strategy)) for strategy in strategies}
    best_eur, (plain_eur, plain_error, _) = sums["foresight"][0], sums["last_week"]
    for strategy, (eur, error, mwh) in sums.items():
        print(
            f"{strategy:<10} {eur:>14,.0f} EUR, loses {best_eur - eur:>11,.0f} "
            f"({(best_eur - eur) / (best_eur - plain_eur):.3f} of last_week); price error "
            f"{error:.2f} EUR/MWh ({error / plain_error:.3f}); imbalance {mwh:,.0f} MWh"
        )
    print(f"{cost.seconds:.0f} s, {cost.peak_mb:.0f} MB in the largest process", flush=True)
    return cost.seconds


if __name__ == "__main__":
    main(*sys.argv[1:])
