"""The stored flows against the schedule and the limits.

Flows are recomputed where the factors are given. A case's flows and the wind's quantiles are not.
"""

import numpy as np

from pipeline.audit.sheet import Sheet

_TOLERANCE_MW = 2e-3


def check_lines(sheet: Sheet) -> None:
    portfolio, tables = sheet.portfolio, sheet.plan.tables
    assert portfolio.network is not None
    flows, moves = tables["line_flows"], tables["redispatch"]
    beyond_mw = (flows["direction"] * flows["flow_after_mw"] - flows["limit_mw"]).clip(lower=0)
    if (beyond_mw - flows["overload_mw"]).abs().max() > _TOLERANCE_MW:
        sheet.faults.append("a line's overload is not its flow less its limit")
    sheet.same(sheet.plan.result["max_overload_mw"], flows["overload_mw"].max(), "max_overload_mw")
    rows = tables["schedule"].merge(moves, on=["start_utc", "plant", "unit"])
    if len(rows) != len(moves) or not np.allclose(
        rows["power_mw"], rows["power_after_mw"], atol=1e-3
    ):
        sheet.faults.append("the re-dispatch does not end in the schedule")
        return
    steered = ~rows["plant"].isin(portfolio.wind_farms)
    groups = {
        (name, unit): n
        for name, plant in portfolio.hydro_plants.items()
        for n, group in enumerate(plant.unit_groups())
        for unit in group.units
    }
    for name, line in portfolio.network.lines.items():
        if not line.ptdf:
            continue
        factors = [
            own[groups.get((plant, unit), 0)] if isinstance(own := line.ptdf[plant], list) else own
            for plant, unit in zip(rows["plant"], rows["unit"], strict=True)
        ]
        mw = factors * (rows["power_mw"] - line.net_of_plan * steered * rows["power_before_mw"])
        due_mw = np.bincount(sheet.timeline.interval_of(rows["start_utc"]), mw, sheet.count)
        stored = flows[flows["line"] == name]
        t = sheet.timeline.interval_of(stored["start_utc"])
        reverse = line.limit_mw if line.reverse_limit_mw is None else line.reverse_limit_mw
        limit_mw = np.where(
            stored["direction"] > 0, sheet.profile(line.limit_mw)[t], sheet.profile(reverse)[t]
        )
        due = [(due_mw + sheet.profile(line.other_flow_mw))[t], limit_mw]
        if not len(t) or not np.allclose(
            stored[["planned_flow_mw", "limit_mw"]].T, due, atol=_TOLERANCE_MW
        ):
            sheet.faults.append(f"{name}: its flow or limit is not that of the schedule")
