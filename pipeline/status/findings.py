"""What the checks say of the days of a run."""

from dataclasses import dataclass, field
from datetime import date

from pipeline.planning.warnings import is_unproven
from pipeline.portfolio.portfolio import Portfolio
from pipeline.steps.daily_cycle import Outcome


@dataclass
class Findings:
    """Gathered day by day, so that a long range keeps no plans in memory."""

    days: list[date] = field(default_factory=list)
    published: list[date] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    unproven: list[date] = field(default_factory=list)
    breached: list[date] = field(default_factory=list)
    overloaded: list[date] = field(default_factory=list)

    def add(self, portfolio: Portfolio, outcome: Outcome) -> None:
        day, plans = outcome.day, outcome.plans
        self.days.append(day)
        self.faults += outcome.faults
        if outcome.has_new_version:
            self.published.append(day)
        if any(is_unproven(portfolio, plan) for plan in plans):
            self.unproven.append(day)
        if any(len(plan.tables["breaches"]) for plan in plans):
            self.breached.append(day)
        if (plans[-1].result["max_overload_mw"] or 0) > 0:
            self.overloaded.append(day)
