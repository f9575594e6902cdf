"""A day as a function: portfolio, inputs and opening state to tables and the next state."""

import time
from dataclasses import replace

from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.planning.evaluation import evaluate_first_stage, information_values
from pipeline.planning.returning import with_return_paths
from pipeline.planning.risk import cvar_eur
from pipeline.planning.splitting import solve_horizon
from pipeline.planning.states import opening_state
from pipeline.planning.tables import day_plan
from pipeline.planning.two_stage import solve_two_stage
from pipeline.portfolio.portfolio import Portfolio


def plan_day(
    portfolio: Portfolio, inputs: DayInputs, previous_state: State | None = None
) -> DayPlan:
    """`previous_state` closed the day before; the first day has none."""
    began = time.perf_counter()
    opening = opening_state(portfolio, previous_state, inputs.measured)
    inputs = with_return_paths(portfolio, inputs, opening)
    if inputs.scenarios:
        return _plan_over_scenarios(portfolio, inputs, opening)
    outcome = solve_horizon(portfolio, inputs, opening)
    return day_plan(portfolio, inputs, opening, outcome, time.perf_counter() - began)


def _plan_over_scenarios(portfolio: Portfolio, inputs: DayInputs, opening: State) -> DayPlan:
    """The day's own tables deliver the bid under the expected inputs."""
    began = time.perf_counter()
    solution = solve_two_stage(portfolio, inputs, opening)
    chosen = solution.outcomes[0]
    (central,) = evaluate_first_stage(
        portfolio, replace(inputs, scenarios=[]), opening, chosen
    ).outcomes
    central = replace(central, gap_eur=chosen.gap_eur, status=chosen.status)
    seconds = time.perf_counter() - began
    plans = [
        day_plan(portfolio, inputs.in_scenario(scenario), opening, outcome, seconds)
        for scenario, outcome in zip(inputs.scenarios, solution.outcomes, strict=True)
    ]
    chances = [scenario.probability for scenario in inputs.scenarios]
    values_eur = [scenario_plan.result["horizon_value_eur"] for scenario_plan in plans]
    figures = {
        "expected_profit_eur": sum(
            p * scenario_plan.result["profit_eur"]
            for p, scenario_plan in zip(chances, plans, strict=True)
        ),
        "horizon_value_eur": sum(p * eur for p, eur in zip(chances, values_eur, strict=True)),
        "cvar_eur": cvar_eur(values_eur, chances, portfolio.uncertainty.risk_tail),
    }
    if portfolio.uncertainty.value_of_information:
        figures |= information_values(portfolio, inputs, opening, solution)
    plan = day_plan(portfolio, inputs, opening, central, seconds, figures)
    return replace(plan, scenarios=plans)
