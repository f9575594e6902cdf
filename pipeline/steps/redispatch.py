"""Changes a plan until it overloads no line, if the portfolio has a network."""

from pipeline.audit.day import audit_day, audit_rest
from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.network.congestion import has_same_flows, redispatch_plan
from pipeline.network.line_risk import WindDistributions
from pipeline.project.auditing import require_sound
from pipeline.project.kept_portfolio import planned_with
from pipeline.project.project import Project
from pipeline.project.sent_orders import inputs_of
from pipeline.project.summary import Figures, Summary
from pipeline.trading.desk import replan_day
from pipeline.trading.standing import Basis, Lines


def with_lines_clear(
    project: Project, inputs: DayInputs, plan: DayPlan, opening_state: State | None
) -> DayPlan:
    if project.portfolio.network is None:
        return plan
    # The first stage is not stored, so this is its only audit.
    require_sound(audit_day(project.portfolio, inputs, plan, opening_state))
    return _redispatched(project, inputs, plan)


def basis_of(project: Project, plan: DayPlan) -> Basis:
    """Of a version as it was published, before it is given the orders of another."""
    return Basis(planned_with(project, plan).portfolio, inputs_of(project, plan))


def replanned_with_lines_clear(
    project: Project,
    inputs: DayInputs,
    previous_state: State | None,
    earlier: DayPlan,
    interval: int,
    basis: Basis,
) -> DayPlan:
    """The whole re-plan. With a network, only the rest of the day is re-dispatched."""
    portfolio = project.portfolio

    def redispatch(rest_inputs: DayInputs, rest: DayPlan) -> DayPlan:
        require_sound(audit_rest(portfolio, rest_inputs, rest))
        return _redispatched(project, rest_inputs, rest)

    def same_flows(rest_inputs: DayInputs, rest: DayPlan) -> bool:
        derived = _derived_wind(project, rest_inputs)
        return has_same_flows(portfolio, rest_inputs, rest, project.power_flow, derived)

    lines = Lines(redispatch, same_flows) if portfolio.network else None
    return replan_day(portfolio, inputs, previous_state, earlier, interval, lines, basis)


def _redispatched(project: Project, inputs: DayInputs, plan: DayPlan) -> DayPlan:
    derived = _derived_wind(project, inputs)
    return redispatch_plan(project.portfolio, inputs, plan, project.power_flow, derived)


def _derived_wind(project: Project, inputs: DayInputs) -> WindDistributions:
    portfolio = project.portfolio
    assert portfolio.network is not None
    derived: WindDistributions = {}
    if portfolio.wind_farms and portfolio.network.wind_error.distribution == "derived":
        rows = project.store.inputs.read("wind_power_distribution", inputs.timeline.day)
        for key, points in rows.groupby(["farm", inputs.timeline.interval_of(rows["start_utc"])]):
            derived[key] = points["power_mw"].to_numpy(), points["probability"].to_numpy()
    return derived


def summarise_redispatch(plan: DayPlan) -> Summary:
    rows = plan.tables["redispatch"]
    figures: Figures = {
        "moved_mwh": float((rows["change_mw"].abs() * rows["minutes"]).sum() / 60),
        "cost_eur": float(plan.result["redispatch_cost_eur"] or 0),
    }
    return Summary({plan.day: figures}, rows)
