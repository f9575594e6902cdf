"""A week's renewal of seasonal water values, in each season, beside the reading of its history."""

import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

from benchmarks.replay import on_known_prices
from benchmarks.skellefte import skellefte
from pipeline.project.water_sources import WaterSources
from pipeline.steps.inflows import derive_inflows
from pipeline.steps.prices import ingest_prices
from pipeline.steps.river_flows import ingest_river_flows
from pipeline.steps.water_values import value_water

_FIRST_MONDAYS = {"gletsch": date(2018, 1, 8), "skellefte": date(2023, 1, 9)}


def main() -> None:
    for case, first in _FIRST_MONDAYS.items():
        with tempfile.TemporaryDirectory() as name:
            project = on_known_prices(skellefte(Path(name), case), "seasonal", first)
            began = time.perf_counter()
            WaterSources(project, [first]).history(first)
            print(f"{case}: the files are read in {time.perf_counter() - began:.1f} s")
            for monday in (first + timedelta(weeks=13 * n) for n in range(4)):
                if project.portfolio.has_outlook:
                    # The outlook is made from the day's other inputs.
                    for step in (ingest_prices, ingest_river_flows, derive_inflows):
                        step(project, [monday])
                began = time.perf_counter()
                value_water(project, [monday])
                seconds = time.perf_counter() - began
                row = project.store.inputs.read("water_value_renewals", monday).iloc[0]
                print(
                    f"  {monday}: {seconds:.1f} s for the asset's step, "
                    f"{row['solve_seconds']:.1f} s of it solving; "
                    f"{row['iterations']} iterations, "
                    f"{1 - row['simulated_eur'] / row['bound_eur']:.2%} below the bound",
                    flush=True,
                )
