"""Tells when the day under way no longer fits what is known."""

import time

from pipeline.portfolio.bearing import outages_differ
from pipeline.project.day_facts import with_facts
from pipeline.project.kept_portfolio import carrying_on, planned_with
from pipeline.project.project import Project
from pipeline.project.publishing import published_plan


def replan_advice(project: Project) -> str | None:
    """A re-plan changes what the control room does, so a person starts it."""
    now_s = int(time.time())
    day = project.portfolio.clocks.day_at(now_s)
    if not project.store.is_intact(day):
        return None
    plan = published_plan(project, day)
    kept = carrying_on(project, plan)
    news = ["outages"] * outages_differ(planned_with(project, plan).portfolio, kept.portfolio, day)
    if plan.inputs:
        known = with_facts(kept, plan.inputs, now_s)
        news += ["intraday trades"] * (known.trades.intraday_mw != plan.inputs.trades.intraday_mw)
        news += ["readings"] * (known.readings != plan.inputs.readings)
    if not news:
        return None
    return (
        f"{day}: its plan does not know the latest {' and '.join(news)}. "
        f"To plan the rest of the day on them: headrace replan {project.folder}"
    )
