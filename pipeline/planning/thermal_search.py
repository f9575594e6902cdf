"""A thermal unit that nothing ties to others, by dynamic programming: exact, and with no solver.

The state is the unit's status and the interval in which it began.
"""

import math

import numpy as np

from pipeline.day.inputs import DayInputs
from pipeline.day.state import State
from pipeline.model.outcome import Outcome
from pipeline.model.thermal.start_costs import start_cost_eur
from pipeline.model.thermal.unit import running_cost_eur_h, thermal_run
from pipeline.portfolio.portfolio import Portfolio


def can_search(portfolio: Portfolio, inputs: DayInputs, name: str) -> bool:
    """Only if the best output in one interval does not depend on another's."""
    unit = portfolio.thermal_units[name]
    ties = (unit.ramp_up_mw_h, unit.ramp_down_mw_h, unit.startup_mw, unit.shutdown_mw)
    plain = not (unit.must_run or unit.quadratic_eur_mw2_h or unit.cost_curve)
    in_service = min(inputs.outage_limit_mw(portfolio, name)) == math.inf
    return plain and in_service and all(tie is None for tie in ties)


def search(
    portfolio: Portfolio, inputs: DayInputs, state: State, name: str, outcome: Outcome
) -> None:
    unit, before = portfolio.thermal_units[name], state.thermal[name]
    count, hours = inputs.timeline.count, inputs.timeline.hours
    loads_mw = np.array([unit.min_mw, unit.max_mw])
    margins_eur = hours * np.array(
        [
            mw * np.array(inputs.price_eur_mwh)
            - running_cost_eur_h(unit, inputs, np.full(count, mw))
            for mw in loads_mw
        ]
    )
    earned_eur = [0.0, *np.cumsum(margins_eur.max(axis=0)).tolist()]
    start_eur = [start_cost_eur(unit, pause * hours) for pause in range(count + 1)]

    # By status, and the interval before which a spell of it ends: the value, and where it began.
    best: dict[bool, list[tuple[float, int | None]]] = {False: [], True: []}
    for end in range(count + 1):
        last = end == count
        for on, least_hours in ((False, unit.min_down_hours), (True, unit.min_up_hours)):
            least_hours = 0 if last else least_hours - 1e-9
            options: list[tuple[float, int | None]] = [(-math.inf, None)]
            if on == before.on and before.hours + end * hours >= least_hours:
                cost_eur = 0 if last else start_cost_eur(unit, before.hours + end * hours)
                options.append((earned_eur[end] if on else -cost_eur, None))
            for began, (so_far_eur, _) in enumerate(best[not on][:end]):
                if (end - began) * hours >= least_hours:
                    spell_eur = (
                        earned_eur[end] - earned_eur[began]
                        if on
                        else -start_eur[end - began] * (not last)
                    )
                    options.append((so_far_eur + spell_eur, began))
            best[on].append(max(options, key=lambda option: option[0]))

    on = best[True][count][0] > best[False][count][0]
    outcome.value_eur += best[on][count][0]
    running, until = [False] * count, count
    while until:
        since = best[on][until][1] or 0
        running[since:until], on, until = [on] * (until - since), not on, since
    power_mw = loads_mw[margins_eur.argmax(axis=0)]
    outcome.units.append(thermal_run(unit, name, inputs, before, running, power_mw))
