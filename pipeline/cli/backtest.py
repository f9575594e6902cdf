"""headrace backtest"""

from datetime import date
from pathlib import Path

from pipeline.cli.day_range import chosen_days
from pipeline.cli.printing import print_rows
from pipeline.errors import HeadraceError, suggest
from pipeline.project import Project
from pipeline.steps.backtest import STRATEGIES, backtest, compare


def main(folder: Path, first: date, last: date | None, strategies: str | None, csv: bool) -> None:
    chosen = (
        list(dict.fromkeys(name.strip() for name in strategies.split(",")))
        if strategies
        else list(STRATEGIES)
    )
    for name in chosen:
        if name not in STRATEGIES:
            raise HeadraceError(f"--strategies: there is no '{name}'. {suggest(name, STRATEGIES)}")
    project = Project(folder)
    rows = backtest(project, chosen_days(first, last), chosen)
    project.refresh_views()
    project.store.write_backtest(rows)
    print_rows(compare(rows), csv)
