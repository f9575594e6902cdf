"""What a first stage earns in other scenarios, and what information about them is worth."""

import math
from dataclasses import replace

import numpy as np

from pipeline.basics.errors import HeadraceError
from pipeline.day.inputs import DayInputs
from pipeline.day.state import State
from pipeline.model.context import Decided
from pipeline.model.outcome import Outcome
from pipeline.planning.scenario_tree import Solution
from pipeline.planning.two_stage import fixed_stage, solve_recourse, solve_two_stage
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
    return Decided(fixed_stage(portfolio), count, units, reserve_mw)


def evaluate_first_stage(
    portfolio: Portfolio, inputs: DayInputs, state: State, chosen: Outcome
) -> Solution:
    """What the first stage of `chosen` earns in these scenarios."""
    assert chosen.bids_mw is not None
    return solve_recourse(portfolio, inputs, state, chosen.bids_mw, first_stage(portfolio, chosen))


def information_values(
    portfolio: Portfolio, inputs: DayInputs, state: State, solution: Solution
) -> dict[str, float]:
    """What planning on the mean would lose, and what knowing the scenario would gain."""
    on_mean = solve_two_stage(portfolio, replace(inputs, scenarios=[]), state).outcomes[0]
    try:
        mean_plan_eur = evaluate_first_stage(portfolio, inputs, state, on_mean).expected_eur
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
