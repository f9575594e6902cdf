"""A day under uncertainty: the bid, each scenario's plan, and the plan for the expected inputs."""

import math
from dataclasses import replace

import numpy as np

from pipeline.basics.errors import HeadraceError
from pipeline.day.inputs import DayInputs
from pipeline.day.state import State
from pipeline.model.context import Decided, Stage
from pipeline.model.outcome import Outcome
from pipeline.planning.two_stage import Solution, solve_two_stage
from pipeline.portfolio.portfolio import Portfolio


def first_stage(portfolio: Portfolio, outcome: Outcome) -> Decided:
    count = len(outcome.units[0].power_mw)
    reserve_mw = {
        name: np.sum(
            [run.reserve_mw for run in outcome.reserves if run.product == name], axis=0
        ).tolist()
        for name in portfolio.reserves
    }
    units = {(run.plant, run.unit): run for run in outcome.units}
    return Decided(Stage[portfolio.uncertainty.fixed.upper()], count, units, reserve_mw)


def judge(portfolio: Portfolio, inputs: DayInputs, state: State, chosen: Outcome) -> Solution:
    """What the first stage of `chosen` earns in these scenarios."""
    return solve_two_stage(portfolio, inputs, state, chosen.bids_mw, first_stage(portfolio, chosen))


def cvar_eur(values_eur: list[float], chances: list[float], tail: float) -> float:
    """The mean of the worst values that together have the probability `tail`."""
    order = np.argsort(values_eur)
    weights = np.diff(np.cumsum(np.array(chances)[order]).clip(max=tail), prepend=0)
    return float(weights @ np.array(values_eur)[order] / weights.sum())


def information_values(
    portfolio: Portfolio, inputs: DayInputs, state: State, solution: Solution
) -> dict[str, float]:
    """What planning on the mean would lose, and what knowing the scenario would gain."""
    on_mean = solve_two_stage(portfolio, replace(inputs, scenarios=[]), state).outcomes[0]
    try:
        mean_plan_eur = judge(portfolio, inputs, state, on_mean).expected_eur
    except HeadraceError:
        # Some scenario cannot carry it out.
        mean_plan_eur = math.nan
    gain_eur = 0.0
    for scenario, outcome in zip(inputs.scenarios, solution.outcomes, strict=True):
        foresight = solve_two_stage(portfolio, inputs.in_scenario(scenario), state)
        # Foresight could follow the same plan, so a lower value is only the solver's gap.
        gain_eur += scenario.probability * max(foresight.expected_eur - outcome.value_eur, 0)
    return {
        "stochastic_solution_value_eur": solution.expected_eur - mean_plan_eur,
        "perfect_information_value_eur": gain_eur,
    }
