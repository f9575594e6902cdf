"""Plans and audits a range of days on known prices, one after the other, without Dagster."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

from pipeline.audit.day import audit_day
from pipeline.basics.timeline import days_between
from pipeline.day.plan import DayPlan
from pipeline.planning.day import plan_day
from pipeline.portfolio.loading import load_portfolio
from pipeline.project.auditing import require_sound
from pipeline.project.project import Project
from pipeline.project.stored_inputs import stored_inputs
from pipeline.steps.upstream import prepare_inputs


def on_known_prices(
    folder: Path, future_price: str, first: date, more: dict[str, float] | None = None
) -> Project:
    changes = {
        **(more or {}),
        "market.first_day": first,
        "planning.prices": "actual",
        "planning.future_price_eur_mwh": future_price,
    }
    portfolio = load_portfolio(folder / "portfolio.yaml", changes)
    return Project(folder, portfolio, folder / f"{future_price}-{first}")


def replay(project: Project, last: date) -> Iterator[DayPlan]:
    days, state = days_between(project.portfolio.market.first_day, last), None
    prepare_inputs(project, days)
    for day in days:
        inputs = stored_inputs(project, day)
        plan = plan_day(project.portfolio, inputs, state)
        require_sound(audit_day(project.portfolio, inputs, plan, state))
        state = plan.closing
        yield plan
