"""headrace export"""

from datetime import date
from pathlib import Path

from pipeline.basics.errors import HeadraceError
from pipeline.planning.export import export_day
from pipeline.project.opening_state import state_before
from pipeline.project.project import Project
from pipeline.project.stored_inputs import stored_point_inputs
from pipeline.project.trial import trial_project
from pipeline.steps.upstream import prepare_inputs


def main(folder: Path, day: date | None, out: Path) -> None:
    if out.suffix.lower() not in (".lp", ".mps"):
        raise HeadraceError(f"{out}: the name chooses the format. End it in .lp or .mps.")
    project = Project(folder)
    day = day or project.portfolio.market.first_day
    opening_state = state_before(project, day, at_gate=True)
    with trial_project(project, project.portfolio) as trial:
        prepare_inputs(trial, [day])
        inputs = stored_point_inputs(trial, day)
    constant_eur = export_day(
        project.portfolio, inputs, opening_state, project.measured.get(day, []), out
    )
    print(f"{out}: it minimises. The day's value is {constant_eur:.2f} EUR less its objective.")
