"""The Skellefte river through 2023 under `auto` and `seasonal`, on known prices."""

import tempfile
from datetime import date
from pathlib import Path
from typing import NamedTuple

from benchmarks.replay import on_known_prices, replay
from benchmarks.skellefte import skellefte
from pipeline.day.inputs import DayInputs
from pipeline.day.state import State
from pipeline.model.water_value import stored_value_eur
from pipeline.portfolio.portfolio import Portfolio
from pipeline.project.stored_inputs import stored_inputs

FIRST, LAST = date(2023, 1, 1), date(2023, 12, 31)
# Each day's first plan with whole units stands. At the default, a year takes over an hour.
_EFFORT = 0.05
_WINTER_MONTHS = (11, 12, 1, 2, 3, 4)


class Year(NamedTuple):
    profit_eur: float
    closing: State
    portfolio: Portfolio
    last_inputs: DayInputs


def main() -> None:
    compare({future_price: year(future_price) for future_price in ("auto", "seasonal")})


def year(future_price: str) -> Year:
    with tempfile.TemporaryDirectory() as name:
        folder = skellefte(Path(name), "skellefte")
        project = on_known_prices(folder, future_price, FIRST, {"planning.effort": _EFFORT})
        profit_eur = gaps_eur = winter_m3s = 0.0
        for plan in replay(project, LAST):
            profit_eur += plan.result["profit_eur"]
            gaps_eur += plan.result["gap_eur"]
            if plan.day.month in _WINTER_MONTHS:
                winter_m3s = max(winter_m3s, plan.tables["reservoir_levels"]["spill_m3s"].max())
        print(
            f"{future_price}: {profit_eur:,.0f} EUR, with gaps of {gaps_eur:,.0f} EUR in all; "
            f"spill from November to April at most {winter_m3s:.0f} m3/s",
            flush=True,
        )
        return Year(profit_eur, plan.closing, project.portfolio, stored_inputs(project, LAST))


def compare(years: dict[str, Year]) -> None:
    for yardstick, (_, _, portfolio, inputs) in years.items():
        totals_eur = {
            name: one.profit_eur
            + stored_value_eur(portfolio, inputs, one.closing, inputs.timeline.kept - 1)
            for name, one in years.items()
        }
        print(
            f"with the water left as {yardstick} values it, seasonal earns "
            f"{totals_eur['seasonal'] - totals_eur['auto']:,.0f} EUR more"
        )
