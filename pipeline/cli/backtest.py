"""headrace backtest"""

from datetime import date
from pathlib import Path

from pipeline.basics.errors import HeadraceError, suggest
from pipeline.cli.day_range import chosen_days
from pipeline.cli.printing import print_rows
from pipeline.project.project import Project
from pipeline.project.turns import turn, writing
from pipeline.project.workspace import workspace_of
from pipeline.studies.backtest import STRATEGIES, backtest, compare


def main(
    folder: Path, first: date, last: date | None, strategies: str | None, csv: bool, limit: bool
) -> None:
    chosen = (
        list(dict.fromkeys(name.strip() for name in strategies.split(",")))
        if strategies
        else list(STRATEGIES)
    )
    for name in chosen:
        if name not in STRATEGIES:
            raise HeadraceError(f"--strategies: there is no '{name}'. {suggest(name, STRATEGIES)}")
    project, days, workspace = Project(folder), chosen_days(first, last), workspace_of(folder)
    if workspace and workspace.celery:
        from pipeline.cli.engine import execute

        span = {
            "first": str(days[0]),
            "last": str(days[-1]),
            "strategies": ",".join(chosen),
            "limit": limit,
        }
        with turn(folder, "run"):
            execute(folder, "backtest", days, {}, resources={"span": {"config": span}})
        rows = project.store.backtests.read_parts(chosen)
    else:
        rows = backtest(project, days, chosen, limit)
        with writing(folder):
            project.refresh_views()
            project.store.backtests.write(rows)
    print_rows(compare(rows), csv)
