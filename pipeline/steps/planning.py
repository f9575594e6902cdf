"""Plans days in order, into drafts."""

from dataclasses import replace
from datetime import date

import pandas as pd

from pipeline.errors import HeadraceError
from pipeline.log import log
from pipeline.model.day import plan_day
from pipeline.project import Project
from pipeline.steps.cautions import cautions
from pipeline.steps.chain import state_before
from pipeline.steps.scenarios import stored_inputs
from pipeline.steps.summary import Summary
from pipeline.store.days import DRAFTS, RESULTS
from pipeline.timeline import describe_days


class StoppedEarly(HeadraceError):
    """A day of a range failed. `drafted` are the days before it."""

    def __init__(self, cause: HeadraceError, drafted: list[date]) -> None:
        super().__init__(
            f"{cause} The days before it ({describe_days(drafted)}) are drafted: "
            "materialise bids for them to publish them."
        )
        self.cause, self.drafted = cause, drafted


def plan_days(project: Project, days: list[date]) -> Summary:
    portfolio, summary = project.portfolio, Summary()
    left = state_before(project, days[0])
    for done, day in enumerate(days):
        project.store.discard_draft(day)
        try:
            inputs = replace(stored_inputs(project, day), measured=project.measured.get(day, []))
            plan = plan_day(portfolio, inputs, left)
        except HeadraceError as error:
            if project.store.has(RESULTS, day):
                error = HeadraceError(f"{error}\nThe earlier plan and bid of {day} still stand.")
            raise (StoppedEarly(error, days[:done]) if done else error) from None
        project.store.write_plan(DRAFTS, plan)
        left, result = plan.closing, plan.result
        summary.figures[day], summary.preview = (
            {k: v for k, v in result.items() if pd.notna(v)},
            plan.tables["schedule"],
        )
        log.info(
            f"[{done + 1}/{len(days)}] {day}  profit {result['expected_profit_eur']:>12,.0f} EUR  "
            f"{result['status']}, gap {result['gap_eur']:,.0f} EUR, {result['solve_seconds']:.1f} s"
        )
        for caution in cautions(portfolio, plan):
            log.warning(f"{day}: {caution}")
    return summary
