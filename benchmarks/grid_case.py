"""PYPOWER's IEEE 118-bus case, with a synthetic portfolio on it."""

from pathlib import Path
from typing import Any

import numpy as np


def write_case(path: Path, case: dict[str, Any]) -> Path:
    lines = ["function mpc = grid", "mpc.version = '2';", f"mpc.baseMVA = {case['baseMVA']};"]
    for name in ("bus", "gen", "branch"):
        rows = ("\t".join(f"{cell:.10g}" for cell in row) + ";" for row in case[name])
        lines += [f"%% {name} data", f"mpc.{name} = [", *rows, "];"]
    path.write_text("\n".join(lines) + "\n")
    return path


def sections() -> dict[str, Any]:
    """Two cascades of four plants with minimum loads, and three wind farms."""
    reservoirs, plants = {}, {}
    for river in "AB":
        for n in range(4):
            size_hm3 = 2 if n else 200
            reservoirs[f"{river}{n}"] = {"max_hm3": size_hm3, "initial_hm3": size_hm3 / 2}
            below = {"to": f"{river}{n + 1}", "delay_minutes": 45, "initial_flow_m3s": 60}
            plants[f"{river}{n}"] = {
                "from": f"{river}{n}",
                "turbines": [{"count": 2, "flow_m3s": [15, 45, 60], "power_mw": [14, 46, 58]}],
            } | (below if n < 3 else {})
    turbine = {"rated_mw": 200, "cut_in_ms": 3, "rated_ms": 12, "cut_out_ms": 25}
    farm = {"forecast_height_m": 100, "turbines": [turbine | {"hub_height_m": 100}]}
    farms = dict.fromkeys(("W1", "W2", "W3"), farm)
    buses = dict(zip([*plants, *farms], (10, 12, 25, 26, 49, 54, 59, 61, 11, 27, 56), strict=True))
    return {
        "reservoirs": reservoirs,
        "hydro_plants": plants,
        "wind_farms": farms,
        "network": {"matpower": "grid.m", "buses": buses, "wind_error": {"correlation": 0.6}},
    }


def waves(count: int, mean: float, swing: float, phase: float = 0) -> list[float]:
    return (mean + swing * np.sin(phase + np.linspace(0, 4 * np.pi, count))).round(2).tolist()
