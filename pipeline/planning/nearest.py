"""The plan that comes nearest to limits which no plan keeps.

The diagnosis says which limits must give way. The day is then solved with those soft, at penalties
that outweigh all money, and that are taken out of the result again.
"""

from collections.abc import Callable
from dataclasses import replace

from pipeline.basics.units import HE_PER_HM3
from pipeline.model.outcome import Outcome
from pipeline.planning.diagnosis import NoPlan, breach_weight
from pipeline.planning.task import Task
from pipeline.portfolio.limits import LIMITS
from pipeline.portfolio.softening import LimitName, softened

# Per HE, m3/s, MW or MWh. The least is above what sold reserve that falls short is charged.
_LEAST_EUR, _MOST_EUR = 1e6, 1e8


def nearest_outcome(task: Task, solve: Callable[[Task], Outcome]) -> Outcome:
    """Raises NoPlan if breaking limits is no help."""
    limits: frozenset[LimitName] = frozenset()
    while True:
        try:
            outcome = solve(_giving_way(task, limits))
            break
        except NoPlan as error:
            if not (more := {(b.owner, b.limit) for b in error.breaches} - limits):
                raise
            limits |= more
    broken = limits & {(b.owner, b.limit) for b in outcome.breaches}
    if broken != limits and task.portfolio.reserves:
        # A soft limit does not bind a call of reserve, so one that is kept must be hard again.
        outcome = solve(_giving_way(task, broken))
    return _without_penalties(outcome, broken)


def per_limit_unit(key: str) -> float:
    """The model counts volumes in HE."""
    return HE_PER_HM3 if LIMITS[key].unit == "hm3" else 1


def _giving_way(task: Task, limits: frozenset[LimitName]) -> Task:
    least = min((breach_weight(key) for _, key in limits), default=1)
    penalties_eur = {
        (owner, key): per_limit_unit(key) * min(_LEAST_EUR * breach_weight(key) / least, _MOST_EUR)
        for owner, key in sorted(limits)
    }
    return replace(task, portfolio=softened(task.portfolio, penalties_eur), giving_way=limits)


def _without_penalties(outcome: Outcome, limits: frozenset[LimitName]) -> Outcome:
    """The breaches of these limits stay listed."""
    breaches = [
        replace(breach, penalty_eur=0.0) if (breach.owner, breach.limit) in limits else breach
        for breach in outcome.breaches
    ]
    charged_eur = sum(b.penalty_eur for b in outcome.breaches if (b.owner, b.limit) in limits)
    value_eur = outcome.value_eur + charged_eur
    return replace(outcome, breaches=breaches, value_eur=value_eur, gave_way=limits)
