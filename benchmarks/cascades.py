"""Quarter-hour cascades, against one MILP with a binary for each unit, to the same gap."""

import time
from functools import partial
from pathlib import Path

import numpy as np
import yaml

from pipeline.audit.day import audit_day
from pipeline.model.refinements import Refinements
from pipeline.planning.day import plan_day
from pipeline.planning.rounds import solve_in_rounds
from pipeline.planning.splitting import whole_problem
from pipeline.portfolio.portfolio import Portfolio
from pipeline.project.project import Project
from pipeline.project.stored_inputs import stored_point_inputs
from pipeline.project.trial import trial_project
from pipeline.solver.programme import OutOfTime
from pipeline.steps.upstream import prepare_inputs

CASE = Path(__file__).parents[2] / "shared/cases/branched-2024-10-27"
_GENERATED = 3
# The other is stopped once it has taken this many times as long.
_PATIENCE = 11


def _like(tree: dict, seed: int) -> dict:
    """Other sizes of reservoir and unit, and other delays. Seed 0 is the case itself."""
    random = np.random.default_rng(seed)
    for reservoir in tree["reservoirs"].values() if seed else ():
        by = random.uniform(0.7, 1.5)
        reservoir |= {key: by * value for key, value in reservoir.items() if key.endswith("hm3")}
    for plant in tree["hydro_plants"].values() if seed else ():
        by = random.uniform(0.8, 1.25)
        plant["delay_minutes"] = round(by * plant.get("delay_minutes", 0))
        for group in plant["turbines"] + plant.get("pumps", []):
            group["power_mw"] = [by * mw for mw in group["power_mw"]]
    return tree


def _unit_by_unit(tree: dict) -> dict:
    for plant in tree["hydro_plants"].values():
        for key in ("turbines", "pumps"):
            plant[key] = [
                g | {"count": 1} for g in plant.get(key, []) for _ in range(g.get("count", 1))
            ]
    return tree


def main() -> None:
    for seed in range(_GENERATED + 1):
        tree = _like(yaml.safe_load((CASE / "portfolio.yaml").read_bytes()), seed)
        portfolio = Portfolio.model_validate(tree)
        with trial_project(Project(CASE), portfolio) as project:
            prepare_inputs(project, [portfolio.market.first_day])
            inputs = stored_point_inputs(project, portfolio.market.first_day)
        began = time.monotonic()
        plan = plan_day(portfolio, inputs)
        own_s = time.monotonic() - began
        assert not audit_day(portfolio, inputs, plan, None)

        plain = Portfolio.model_validate(_unit_by_unit(tree))
        assemble = partial(whole_problem, plain, inputs, plan.opening, Refinements())
        began = time.monotonic()
        try:
            _, proof = solve_in_rounds(
                assemble, plain.planning.gap_eur, began + _PATIENCE * own_s / 0.9
            )
            end = (
                f"{'stopped' if proof.status == 'time_limit' else 'finished'} "
                f"with a gap of {proof.gap_eur:,.0f}"
            )
        except OutOfTime:
            end = "stopped with no plan"
        print(
            f"seed {seed}, {inputs.timeline.count} intervals: {own_s:.1f} s, gap "
            f"{plan.result['gap_eur']:.0f} EUR; "
            f"after {(time.monotonic() - began) / own_s:.1f} times that, the other {end}"
        )
