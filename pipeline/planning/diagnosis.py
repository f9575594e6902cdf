"""Why a day has no plan: the least breach of its limits that would give it one."""

from collections.abc import Callable, Sequence
from itertools import groupby

from pipeline.basics.errors import HeadraceError
from pipeline.basics.timeline import Timeline
from pipeline.model.outcome import Breach
from pipeline.planning.metres import as_given
from pipeline.planning.rounds import Assembly
from pipeline.portfolio.limits import LIMITS
from pipeline.solver.linear import total
from pipeline.solver.programme import Infeasible, OutOfTime, Stopping

_SECONDS = 30
_MOST_REASONS = 8
# A reservoir's walls and a unit's nature are the last to blame, and the market the first.
_WEIGHTS: dict[str, float] = {
    "min_hm3": 1000,
    "max_hm3": 1000,
    "must_run": 1000,
    "ramp_up_mw_h": 100,
}
_WEIGHTS |= {"ramp_down_mw_h": 100, "obligation_mw": 0.003}
_WEIGHTS |= dict.fromkeys(("spill.max_m3s", "spill.capacity"), 3)
_WEIGHTS |= dict.fromkeys(("max_sale_mw", "max_purchase_mw", "no_shortfall"), 0.01)
_WEIGHTS |= dict.fromkeys(("end_min_hm3", "end_max_hm3", "min_daily_hm3", "max_daily_hm3"), 0.1)
# Limits that the day before can put out of reach, by the volumes and flows that it leaves.
_INHERITED = {"spill.ramp_m3s_h", "spill.capacity", "spill.max_m3s"}
_INHERITED |= {"release_ramp_m3s_h", "min_release_m3s", "max_release_m3s"}
_LOOK_AHEAD = (
    "\nIf the day before left too little room or water for this, set or raise "
    "planning.lookahead_hours, and plan again from that day."
)


class NoPlan(HeadraceError):
    """The day's limits contradict each other. `breaches` are those of the nearest plan."""

    def __init__(self, message: str, breaches: Sequence[Breach] = ()) -> None:
        super().__init__(message)
        self.breaches = breaches


def breach_weight(key: str) -> float:
    """Per HE, m3/s, MW or MWh."""
    return _WEIGHTS.get(key, 1)


def no_plan(elastic: Callable[[], Assembly], timeline: Timeline) -> NoPlan:
    """`elastic` assembles the problem with every limit breakable."""
    assembly = elastic()
    rigid = [
        (breach, excess)
        for context, _ in assembly.contexts
        for breach, excess in context.breaches
        if not breach.penalty_eur
    ]
    # Late before early, so that a limit is kept for as long as it can be.
    assembly.problem.aim_at(
        -total(
            breach_weight(b.limit) * (2 - b.interval / timeline.count) * excess
            for b, excess in rigid
        )
    )
    try:
        assembly.problem.solve(Stopping(1e-6, _SECONDS))
        breaches = [b for c, _ in assembly.contexts for b in c.broken_limits() if not b.penalty_eur]
    except (Infeasible, OutOfTime):
        breaches = []
    if not breaches:
        return NoPlan(
            f"{timeline.day}: no plan exists, and no single limit explains it. Check the opening "
            "state against the outages, and losses or negative inflows against the volumes."
        )
    context = assembly.contexts[0][0]
    told = [as_given(context.portfolio, context.inputs, breach) for breach in breaches]
    reasons = describe_breaches(told, timeline)[:_MOST_REASONS]
    return NoPlan(
        "\n  ".join([f"{timeline.day}: no plan keeps every limit. The nearest has:", *reasons])
        + "\nIn portfolio.yaml, relax the limit, or make it soft with penalties: "
        f"{{{told[0].limit}: EUR}} beside it."
        + (_LOOK_AHEAD if any(breach.limit in _INHERITED for breach in breaches) else ""),
        breaches,
    )


def describe_breaches(breaches: list[Breach], timeline: Timeline) -> list[str]:
    """A line per limit, the earliest first."""
    lines = []
    ordered = sorted(breaches, key=lambda b: (b.owner, b.limit, b.interval))
    for (owner, key), group in groupby(ordered, lambda b: (b.owner, b.limit)):
        limit_breaches, limit = list(group), LIMITS[key]
        amounts = [breach.amount for breach in limit_breaches]
        by = "by" if max(amounts) <= 1.001 * min(amounts) else "by up to"
        start = timeline.clock_times[limit_breaches[0].interval]
        when = f"on {start:%Y-%m-%d}"
        if limit.hourly:
            when = f"from {start:%H:%M}" + (f" {when}" if start.date() != timeline.day else "")
        amount = f"{float(f'{max(amounts):.4g}'):g} {limit.unit}"
        lines.append(
            (limit_breaches[0].interval, f"{owner}: {limit.breach} {by} {amount} {when} ({key})")
        )
    return [line for _, line in sorted(lines)]
