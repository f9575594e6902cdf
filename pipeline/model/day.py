"""A day as a function: portfolio, inputs and state at midnight to tables and the next state."""

import time

from pipeline.day_inputs import DayInputs
from pipeline.day_plan import DayPlan
from pipeline.model.midnight import opening_state
from pipeline.model.solving import solve_horizon
from pipeline.model.tables import day_plan
from pipeline.portfolio.portfolio import Portfolio
from pipeline.state import State


def plan_day(portfolio: Portfolio, inputs: DayInputs, left: State | None = None) -> DayPlan:
    """`left` is the state that the day before left, or None on the first day."""
    began = time.perf_counter()
    opening = opening_state(portfolio, left, inputs.measured)
    outcome = solve_horizon(portfolio, inputs, opening)
    return day_plan(portfolio, inputs, opening, outcome, time.perf_counter() - began)
