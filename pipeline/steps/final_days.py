"""What a run does with a day whose orders are final: it mends and clears it, and never bids."""

from datetime import date

from pipeline.day.plan import DayPlan
from pipeline.project.kept_portfolio import carrying_on
from pipeline.project.project import Project
from pipeline.project.publishing import recovered_plan
from pipeline.steps.upstream import prepare_inputs
from pipeline.store.folder import SETTLEMENTS


def mended_plan(project: Project, day: date) -> DayPlan:
    """The published version, with its damaged files made again."""
    store, plan = project.store, recovered_plan(project, day)
    store.plans.discard_draft(day)
    if any(path.parent.name != SETTLEMENTS for path in store.damaged_files(day)):
        prepare_inputs(carrying_on(project, plan), [day])
        store.inputs.mend(day)
    return plan
