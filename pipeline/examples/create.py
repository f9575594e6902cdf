"""Creates a project folder from an example."""

from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.basics.errors import HeadraceError, suggest
from pipeline.examples.synthetic import Synthetic
from pipeline.store.files import write_atomically

_HERE = Path(__file__).parent
# Sorts first, so that any file of the user's wins over it.
_SYNTHETIC_FILE = "0-synthetic.csv"


def _starter() -> dict[str, pd.DataFrame]:
    made_up = Synthetic(date(2025, 1, 6), 3, "Europe/Paris", seed=1)
    return {
        "prices": Synthetic(date(2024, 11, 4), 65, "Europe/Paris", seed=1).prices(80),
        "wind": made_up.wind({"Ridge": 8}),
        "inflows": made_up.inflows({"lake": 18}),
    }


def _hybrid() -> dict[str, pd.DataFrame]:
    """Two weeks after the paper's day, around that day's means."""
    made_up = Synthetic(date(2015, 4, 2), 14, "Europe/Paris", seed=2015)
    return {
        "prices": made_up.prices(43),
        "wind": made_up.wind({"WP1": 10, "WP2": 10.5, "WP3": 11, "WP4": 12}),
        "inflows": made_up.inflows({"varazdin": 480, "cakovec": 2, "dubrava": 3, "capljina": 14}),
    }


def _min_cost() -> dict[str, pd.DataFrame]:
    made_up = Synthetic(date(2025, 6, 2), 2, "Europe/Sofia", seed=2)
    return {
        "series": made_up.long("name", "power_mw", {"load": made_up.load_mw(900)}),
        "wind": made_up.wind({"Wind": 10}),
        "solar": made_up.long("site", "irradiance_w_m2", {"Sun": 950 * made_up.sunshine()}),
    }


def _vpp() -> dict[str, pd.DataFrame]:
    made_up = Synthetic(date(2025, 6, 2), 7, "Europe/Berlin", seed=3)
    makers = {
        "prices": lambda: made_up.prices(45),
        "wind": lambda: made_up.long("site", "speed_ms", {"Wind": made_up.weibull_ms(8.5, 0.95)}),
        "solar": lambda: made_up.long("site", "irradiance_w_m2", {"Sun": 950 * made_up.sunshine()}),
    }
    return {
        kind: pd.concat(make().assign(scenario=n) for n in range(1, 6))
        for kind, make in makers.items()
    }


def _wind_pumped() -> dict[str, pd.DataFrame]:
    """A year of history, and the day itself. Past forecasts are all that the wind model has."""
    made_up = Synthetic(date(2024, 3, 2), 367, "Europe/Paris", seed=4)
    return {
        "prices": made_up.prices(50).tail(24 * 16),
        "wind": made_up.long("site", "speed_ms", {"Wind": made_up.weibull_ms(9.5, 0.97)}),
    }


def _desk() -> dict[str, pd.DataFrame]:
    prices = Synthetic(date(2024, 9, 1), 190, "Europe/Paris", seed=5).prices(85, unrest=0.22)
    week = Synthetic(date(2025, 3, 3), 8, "Europe/Paris", seed=6)
    speeds_ms, flows = week.weibull_ms(9, 0.95), week.inflows({"lake": 16})

    def forecast(days_before: int, hour: int, error_ms: float) -> pd.DataFrame:
        issued = [f"{t.date() - timedelta(days_before)}T{hour:02d}:00Z" for t in week.times]
        wrong_ms = (speeds_ms + error_ms * week.wander(0.9)).clip(min=0)
        return week.long("site", "speed_ms", {"Ridge": wrong_ms}).assign(issued=issued)

    delivered = 24 * 6
    return {
        "prices": prices,
        "wind": pd.concat([forecast(1, 6, 1.3), forecast(0, 6, 0.5)[: 24 * 7]]),
        "inflows": flows,
        "measured_wind": week.long("site", "speed_ms", {"Ridge": speeds_ms})[:delivered],
        "measured_inflows": flows.assign(flow_m3s=(flows["flow_m3s"] + week.wander(0.95)).round(2))[
            :delivered
        ],
        "imbalance_prices": prices[-24 * 7 : -24].assign(
            price_eur_mwh=lambda frame: (
                frame["price_eur_mwh"] + 30 * week.wander(0.5)[:delivered]
            ).round(2)
        ),
    }


def _river() -> dict[str, pd.DataFrame]:
    quarters = Synthetic(date(2025, 9, 1), 71, "Europe/Stockholm", seed=7, minutes=15)
    gauge = Synthetic(date(2025, 11, 10), 7, "Europe/Stockholm", seed=8).inflows({"gauge": 45})
    return {
        "prices": quarters.prices(45, unrest=0.25, memory=0.98),
        "inflows": gauge.drop(columns="reservoir"),
    }


def _redispatch() -> dict[str, pd.DataFrame]:
    day = Synthetic(date(2019, 1, 12), 1, "Europe/Zagreb", seed=1)
    # Table 2 of Fekete et al.
    power_mw = [165.7, 236.3, 242.7, *[253] * 5, 248.3, 225, 200.3, *[253] * 8]
    power_mw += [165.5, 179.4, 216.9, 253, 253]
    wind = day.long("site", "power_mw", {"WPP": np.array(power_mw)})
    return {"prices": day.prices(50, unrest=0.03), "wind": wind}


EXAMPLES: dict[str, Callable[[], dict[str, pd.DataFrame]]] = {
    "starter": _starter,
    "hybrid": _hybrid,
    "min-cost": _min_cost,
    "desk": _desk,
    "river": _river,
    "redispatch": _redispatch,
    "vpp": _vpp,
    "wind-pumped": _wind_pumped,
}


def create_project(folder: Path, example: str) -> None:
    if example not in EXAMPLES:
        raise HeadraceError(f"There is no example '{example}'. {suggest(example, EXAMPLES)}")
    if folder.exists() and any(not path.name.startswith(".") for path in folder.iterdir()):
        raise HeadraceError(f"{folder}: it is not empty. Name a new or empty folder.")
    for kind, frame in EXAMPLES[example]().items():
        content = frame.to_csv(index=False, lineterminator="\n").encode()
        name = "paper.csv" if (example, kind) == ("redispatch", "wind") else _SYNTHETIC_FILE
        write_atomically(folder / "inputs" / kind / name, content)
    for path in (_HERE / example).rglob("*.*"):
        write_atomically(folder / path.relative_to(_HERE / example), path.read_bytes())


def is_example(folder: Path, example: str) -> bool:
    path = folder / "portfolio.yaml"
    return path.is_file() and path.read_bytes() == (_HERE / example / path.name).read_bytes()
