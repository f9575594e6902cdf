"""Passes a plan through the network, if the portfolio has one."""

from dataclasses import replace
from datetime import date

import pandas as pd

from pipeline.audit.day import audit_day
from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.network.congestion import redispatch_plan
from pipeline.network.line_risk import WindDistributions
from pipeline.project.project import Project
from pipeline.steps.publishing import require_sound
from pipeline.steps.summary import Summary
from pipeline.store.folder import RESULTS
from pipeline.store.schema import NETWORK_TABLES


def with_lines_clear(
    project: Project, inputs: DayInputs, plan: DayPlan, left: State | None, since: int = 0
) -> DayPlan:
    portfolio = project.portfolio
    if portfolio.network is None:
        return plan
    # The first stage is not stored, so this is its only audit.
    require_sound(audit_day(portfolio, inputs, plan, left))
    derived: WindDistributions = {}
    if portfolio.wind_farms and portfolio.network.wind_error.distribution == "derived":
        rows = project.store.inputs.read("wind_power_distribution", plan.day)
        for key, own in rows.groupby(["farm", inputs.timeline.interval_of(rows["start_utc"])]):
            derived[key] = own["power_mw"].to_numpy(), own["probability"].to_numpy()
    return redispatch_plan(portfolio, inputs, plan, project.power_flow, derived, since)


def with_past_flows(plan: DayPlan, earlier: DayPlan) -> DayPlan:
    """A re-plan keeps the flows of the intervals that were over."""
    if "line_flows" not in plan.tables:
        return plan
    first = plan.tables["line_flows"]["start_utc"].min()
    tables = {}
    for name in NETWORK_TABLES:
        old, new = earlier.tables[name], plan.tables[name]
        tables[name] = pd.concat([old[old["start_utc"] < first].astype(new.dtypes), new])
    most_mw = tables["line_flows"]["overload_mw"].max()
    return replace(plan, tables=plan.tables | tables).with_result(max_overload_mw=most_mw)


def summarise(table: str, project: Project, days: list[date]) -> Summary:
    """Planning has done the work, because the next day starts from the re-dispatched state."""
    summary = Summary()
    for day in days:
        plan = project.store.plans.read(RESULTS, day)
        rows = summary.preview = plan.tables[table]
        if table == "line_flows":
            over = rows["direction"] * rows["flow_before_mw"] > rows["limit_mw"] + 1e-3
            figures = {"overloads_before": over.sum(), "max_overload_mw": rows["overload_mw"].max()}
        else:
            moved_mwh = (rows["change_mw"].abs() * rows["minutes"]).sum() / 60
            figures = {"moved_mwh": moved_mwh, "cost_eur": plan.result["redispatch_cost_eur"]}
        summary.figures[day] = {key: float(value or 0) for key, value in figures.items()}
    return summary
