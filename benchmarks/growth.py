"""Ten times the plants, and ten years in store against one month."""

import os
import tempfile
import time
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import yaml

from benchmarks.french_year import french_year, hybrid_tree
from benchmarks.running import headrace
from pipeline.day.inputs import DayInputs
from pipeline.planning.day import plan_day
from pipeline.portfolio.portfolio import Portfolio
from pipeline.project.project import Project
from pipeline.project.stored_inputs import stored_inputs

FIRST = date(2024, 1, 1)
_SECTIONS = ("reservoirs", "hydro_plants", "thermal_units", "wind_farms")
_QUERY = "SELECT sum(power_mw) FROM schedule WHERE delivery_date = '2024-01-15'"


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = french_year(Path(name))
        headrace("run", folder, "--from", FIRST, "--to", "2024-01-31")
        days = [stored_inputs(Project(folder), FIRST + timedelta(n)) for n in range(0, 30, 3)]
        one_s, ten_s = (_seconds(days, copies) for copies in (1, 10))
        print(f"ten times the plants: {ten_s / one_s:.1f} times the time")
        month = _costs_s(folder)
        _extend_back(folder, 3652 - 31)
        for what, short_s, long_s in zip(
            ("one more day", "a one-day query"), month, _costs_s(folder), strict=True
        ):
            print(
                f"{what}: {short_s:.2f} s with a month stored, {long_s / short_s:.2f} times "
                "that with ten years"
            )


def _seconds(days: list[DayInputs], copies: int) -> float:
    def copied(named: dict) -> dict:
        return {f"{name} {n}": own for n in range(copies) for name, own in named.items()}

    tree = hybrid_tree(FIRST)
    tree |= {section: copied(tree[section]) for section in _SECTIONS}
    for name, plant in tree["hydro_plants"].items():
        ends = {key: f"{plant[key]} {name.split()[-1]}" for key in ("from", "to") if key in plant}
        tree["hydro_plants"][name] = plant | ends
    portfolio, began = Portfolio.model_validate(tree), time.perf_counter()
    for day in days:
        plan_day(
            portfolio,
            replace(day, inflow_m3s=copied(day.inflow_m3s), available_mw=copied(day.available_mw)),
        )
    return time.perf_counter() - began


def _costs_s(folder: Path) -> list[float]:
    commands = (("run", folder, "--from", "2024-02-01"), ("query", folder, _QUERY))
    return [min(headrace(*command).seconds for _ in range(3)) for command in commands]


def _extend_back(folder: Path, days: int) -> None:
    """With copies of the first day's files. Dagster's own history is not extended."""
    for path in (folder / "data").glob(f"*/{FIRST}.parquet"):
        for back in range(1, days + 1):
            os.link(path, path.with_stem(str(FIRST - timedelta(back))))
    (folder / "portfolio.yaml").write_text(yaml.safe_dump(hybrid_tree(FIRST - timedelta(days))))
