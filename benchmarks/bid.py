"""One day's bid at quarter-hours with 20 scenarios, against fixed volumes on the same forecast."""

import tempfile
from pathlib import Path

from benchmarks.french_year import french_year
from benchmarks.running import first_row, headrace


def main() -> None:
    seconds = {}
    for style in ("fixed", "curves"):
        with tempfile.TemporaryDirectory() as name:
            folder = french_year(
                Path(name),
                market={"interval_minutes": 15},
                planning={"prices": "forecast"},
                bidding={"style": style},
            )
            # Without the day's own prices, as on the morning before it.
            (folder / "inputs/prices/smard_de_2024_hour.csv").unlink()
            cost = headrace("run", folder)
            status, gap_eur = first_row(folder, "SELECT status, gap_eur FROM daily_results")
        seconds[style] = cost.seconds
        print(
            f"{style}: {status}, gap {gap_eur:.0f} EUR, {cost.seconds:.0f} s, {cost.peak_mb:.0f} MB"
        )
    print(f"curves take {seconds['curves'] / seconds['fixed']:.1f} times as long")
