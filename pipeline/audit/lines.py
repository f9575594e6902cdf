"""The stored flows against the schedule and the limits.

Flows are recomputed where the factors are given. A case's flows are not.
"""

import numpy as np
import pandas as pd

from pipeline.audit.redispatch import check_levels, check_moves, first_open_interval
from pipeline.audit.sheet import Sheet
from pipeline.audit.wind_margin import margin_range_mw

_TOLERANCE_MW = 2e-3


def check_worst_overload(sheet: Sheet) -> None:
    worst_mw = sheet.plan.tables["line_flows"]["overload_mw"].max()
    sheet.same(sheet.plan.result["max_overload_mw"], worst_mw, "max_overload_mw")


def check_lines(sheet: Sheet) -> None:
    portfolio, tables = sheet.portfolio, sheet.plan.tables
    assert portfolio.network is not None
    flows, moves = tables["line_flows"], tables["redispatch"]
    beyond_mw = (flows["direction"] * flows["flow_after_mw"] - flows["limit_mw"]).clip(lower=0)
    if (beyond_mw - flows["overload_mw"]).abs().max() > _TOLERANCE_MW:
        sheet.faults.append("a line's overload is not its flow less its limit")
    rows = tables["schedule"].merge(moves, on=["start_utc", "plant", "unit"])
    if len(rows) != len(moves) or not np.allclose(
        rows["power_mw"], rows["power_after_mw"], atol=1e-3
    ):
        sheet.faults.append("the re-dispatch does not end in the schedule")
        return
    check_moves(sheet, rows)
    check_levels(sheet)
    steered = ~rows["plant"].isin(portfolio.wind_farms)
    intervals = sheet.timeline.interval_of(rows["start_utc"])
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
            factor[groups.get((plant, unit), 0)]
            if isinstance(factor := line.ptdf[plant], list)
            else factor
            for plant, unit in zip(rows["plant"], rows["unit"], strict=True)
        ]
        portfolio_mw = {
            when: factors
            * (rows[f"power_{when}_mw"] - line.net_of_plan * steered * rows["power_before_mw"])
            for when in ("before", "after")
        }
        planned_mw = {
            when: np.bincount(intervals, mw, sheet.count) + sheet.profile(line.other_flow_mw)
            for when, mw in portfolio_mw.items()
        }
        stored = flows[flows["line"] == name]
        t = sheet.timeline.interval_of(stored["start_utc"])
        reverse = line.limit_mw if line.reverse_limit_mw is None else line.reverse_limit_mw
        limit_mw = np.where(
            stored["direction"] > 0, sheet.profile(line.limit_mw)[t], sheet.profile(reverse)[t]
        )
        due = [planned_mw["after"][t], limit_mw]
        if not len(t) or not np.allclose(
            stored[["planned_flow_mw", "limit_mw"]].T, due, atol=_TOLERANCE_MW
        ):
            sheet.faults.append(f"{name}: its flow or limit is not that of the schedule")
            continue
        for when, mw in planned_mw.items():
            _check_quantile(sheet, name, when, stored, mw, rows)
    _check_stored_margins(sheet, flows)


def _check_stored_margins(sheet: Sheet, flows: pd.DataFrame) -> None:
    """Older days have none stored, and neither have the past intervals of their re-plans."""
    margin_mw = flows["direction"] * (flows["flow_after_mw"] - flows["planned_flow_mw"])
    due_mw = np.full(len(flows), np.nan if sheet.portfolio.wind_farms else 0.0)
    if len(margins := sheet.plan.tables.get("wind_margins", pd.DataFrame())):
        keys = ["start_utc", "line", "outage"]
        flow_rows, margin_rows = (
            rows.astype({"outage": object}).fillna({"outage": ""}) for rows in (flows, margins)
        )
        stored_mw = (
            flow_rows[keys].merge(margin_rows, how="left", on=keys)["wind_margin_mw"].to_numpy()
        )
        due_mw = np.where(np.isnan(due_mw), stored_mw, due_mw)
    for name in flows.loc[np.abs(margin_mw - due_mw) > _TOLERANCE_MW, "line"].unique():
        sheet.faults.append(f"{name}: flow_after_mw is not its planned flow and the wind's margin")


def _check_quantile(
    sheet: Sheet,
    name: str,
    when: str,
    stored: pd.DataFrame,
    planned_mw: np.ndarray,
    rows: pd.DataFrame,
) -> None:
    """`when` is before or after the re-dispatch, and `rows` are its moves."""
    assert sheet.portfolio.network is not None
    line, first = sheet.portfolio.network.lines[name], first_open_interval(sheet)
    intervals = sheet.timeline.interval_of(rows["start_utc"])
    wind_mw = {
        farm: np.bincount(
            intervals, rows[f"power_{when}_mw"] * (rows["plant"] == farm), sheet.count
        )
        for farm in sheet.portfolio.wind_farms
    }
    t, direction = sheet.timeline.interval_of(stored["start_utc"]), stored["direction"].to_numpy()
    forward, reverse = (margin_range_mw(sheet, line, wind_mw, first, way)[:, t] for way in (1, -1))
    least_mw, most_mw = np.where(direction > 0, forward, reverse)
    margin_mw = direction * (stored[f"flow_{when}_mw"].to_numpy() - planned_mw[t])
    within = (least_mw - _TOLERANCE_MW <= margin_mw) & (margin_mw <= most_mw + _TOLERANCE_MW)
    if not within[t >= first].all():
        sheet.faults.append(f"{name}: flow_{when}_mw is not what the wind gives at the line's risk")
