"""Changes a plan until it overloads no line, if the portfolio has a network."""

from pipeline.audit.day import audit_day, audit_rest
from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.network.congestion import redispatch_plan
from pipeline.network.line_risk import WindDistributions
from pipeline.project.auditing import require_sound
from pipeline.project.project import Project
from pipeline.project.summary import Figures, Summary
from pipeline.trading.desk import replan_day


def with_lines_clear(
    project: Project, inputs: DayInputs, plan: DayPlan, opening_state: State | None
) -> DayPlan:
    if project.portfolio.network is None:
        return plan
    # The first stage is not stored, so this is its only audit.
    require_sound(audit_day(project.portfolio, inputs, plan, opening_state))
    return _redispatched(project, inputs, plan)


def replanned_with_lines_clear(
    project: Project,
    inputs: DayInputs,
    previous_state: State | None,
    earlier: DayPlan,
    interval: int,
) -> DayPlan:
    """The whole re-plan. With a network, only the rest of the day is re-dispatched."""
    portfolio = project.portfolio

    def redispatch(rest_inputs: DayInputs, rest: DayPlan) -> DayPlan:
        require_sound(audit_rest(portfolio, rest_inputs, rest))
        return _redispatched(project, rest_inputs, rest)

    return replan_day(
        portfolio,
        inputs,
        previous_state,
        earlier,
        interval,
        redispatch if portfolio.network else None,
    )


def _redispatched(project: Project, inputs: DayInputs, plan: DayPlan) -> DayPlan:
    portfolio = project.portfolio
    assert portfolio.network is not None
    derived: WindDistributions = {}
    if portfolio.wind_farms and portfolio.network.wind_error.distribution == "derived":
        rows = project.store.inputs.read("wind_power_distribution", plan.day)
        for key, points in rows.groupby(["farm", inputs.timeline.interval_of(rows["start_utc"])]):
            derived[key] = points["power_mw"].to_numpy(), points["probability"].to_numpy()
    return redispatch_plan(portfolio, inputs, plan, project.power_flow, derived)


def summarise_redispatch(plan: DayPlan) -> Summary:
    rows = plan.tables["redispatch"]
    figures: Figures = {
        "moved_mwh": float((rows["change_mw"].abs() * rows["minutes"]).sum() / 60),
        "cost_eur": float(plan.result["redispatch_cost_eur"] or 0),
    }
    return Summary({plan.day: figures}, rows)
