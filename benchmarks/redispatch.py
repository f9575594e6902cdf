"""The second stage on 118 buses and 96 intervals, beside the first."""

import tempfile
import time
from datetime import date
from pathlib import Path

from pypower.case118 import case118

from benchmarks.grid_case import sections, waves, write_case
from pipeline.audit.day import audit_day
from pipeline.day.inputs import DayInputs
from pipeline.network.congestion import redispatch_plan
from pipeline.network.matpower import read_case
from pipeline.network.power_flow import PowerFlow
from pipeline.planning.day import plan_day
from pipeline.portfolio.portfolio import Portfolio

DAY = date(2025, 10, 6)


def main() -> None:
    market = {"zone": "FR", "timezone": "Europe/Paris", "first_day": DAY, "interval_minutes": 15}
    tree: dict = sections() | {
        "market": market,
        "planning": {"future_price_eur_mwh": 50, "gap_eur": 100},
    }
    portfolio = Portfolio.model_validate(tree)
    inputs = DayInputs(
        portfolio.timeline(DAY),
        waves(96, 60, 25),
        {name: [5.0] * 96 for name in portfolio.reservoirs},
        {name: waves(96, 120, 60, n / 3) for n, name in enumerate(portfolio.wind_farms)},
    )
    plan = plan_day(portfolio, inputs)
    with tempfile.TemporaryDirectory() as folder:
        case = read_case(write_case(Path(folder, "grid.m"), case118()), "grid.m")

    # The case has no real ratings. Three lines near the plants get 15 MW less than their peak.
    flows = redispatch_plan(portfolio, inputs, plan, PowerFlow(case)).tables["line_flows"]
    peak_mw = flows["flow_before_mw"].abs().groupby(flows["line"]).max()
    limits_mw = 1.2 * peak_mw + 30
    tight = ["23-25", "26-30", "8-5"]
    limits_mw[tight] = peak_mw[tight] - 15
    tree["network"]["lines"] = {name: {"limit_mw": mw} for name, mw in limits_mw.items()}
    portfolio = Portfolio.model_validate(tree)

    began = time.perf_counter()
    moved = redispatch_plan(portfolio, inputs, plan, PowerFlow(case))
    seconds, flows = time.perf_counter() - began, moved.tables["line_flows"]
    assert not audit_day(portfolio, inputs, moved, None)
    print(
        f"{len(peak_mw)} lines, {(flows['flow_before_mw'].abs() > flows['limit_mw']).sum()} "
        f"overloads before and {(flows['overload_mw'] > 0).sum()} after: {seconds:.1f} s, "
        f"{seconds / plan.result['solve_seconds']:.1f} times the first stage"
    )
