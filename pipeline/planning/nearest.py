"""The plan that comes nearest to limits which no plan keeps.

The diagnosis says which limits must give way. The day is then solved with those soft, at penalties
that outweigh all money, and that are taken out of the result again.
"""

from collections.abc import Callable, Collection
from dataclasses import replace

from pipeline.basics.units import HE_PER_HM3
from pipeline.model.outcome import Outcome
from pipeline.planning.diagnosis import NoPlan, breach_weight
from pipeline.portfolio.limits import LIMITS
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.softening import LimitName, softened

# Per HE, m3/s, MW or MWh. The least is above what sold reserve that falls short is charged.
_LEAST_EUR, _MOST_EUR = 1e6, 1e8


def nearest_outcome(
    portfolio: Portfolio, solve: Callable[[Portfolio], Outcome]
) -> tuple[Outcome, set[LimitName]]:
    """Also returns the hard limits that gave way. Raises NoPlan if breaking limits is no help."""
    limits: set[LimitName] = set()
    while True:
        try:
            outcome = solve(_giving_way(portfolio, limits))
            break
        except NoPlan as error:
            if not (more := {(b.owner, b.limit) for b in error.breaches} - limits):
                raise
            limits |= more
    broken = limits & {(b.owner, b.limit) for b in outcome.breaches}
    if broken != limits and portfolio.reserves:
        # A soft limit does not bind a call of reserve, so one that is kept must be hard again.
        outcome, limits = solve(_giving_way(portfolio, broken)), broken
    return without_penalties(outcome, limits), limits


def per_limit_unit(key: str) -> float:
    """The model counts volumes in HE."""
    return HE_PER_HM3 if LIMITS[key].unit == "hm3" else 1


def _giving_way(portfolio: Portfolio, limits: set[LimitName]) -> Portfolio:
    least = min((breach_weight(key) for _, key in limits), default=1)
    penalties_eur = {
        (owner, key): per_limit_unit(key) * min(_LEAST_EUR * breach_weight(key) / least, _MOST_EUR)
        for owner, key in sorted(limits)
    }
    return softened(portfolio, penalties_eur)


def without_penalties(outcome: Outcome, limits: Collection[LimitName]) -> Outcome:
    """The breaches of these limits stay listed."""
    breaches = [
        replace(breach, penalty_eur=0.0) if (breach.owner, breach.limit) in limits else breach
        for breach in outcome.breaches
    ]
    charged_eur = sum(b.penalty_eur for b in outcome.breaches if (b.owner, b.limit) in limits)
    return replace(outcome, breaches=breaches, value_eur=outcome.value_eur + charged_eur)
