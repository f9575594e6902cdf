"""headrace what-if"""

import json
import sys
from datetime import date
from pathlib import Path
from typing import Any

from pipeline.basics.errors import HeadraceError
from pipeline.cli.day_range import chosen_days
from pipeline.cli.printing import print_rows
from pipeline.portfolio.yaml_tree import parse_yaml
from pipeline.project.project import Project
from pipeline.studies.what_if import what_if


def main(
    folder: Path,
    vary: list[str],
    first: date | None,
    last: date | None,
    fresh_samples: int,
    csv: bool,
) -> None:
    project = Project(folder)
    days = chosen_days(first or project.portfolio.market.first_day, last)
    variations = dict(map(_variation, vary))
    rows = []
    for row in what_if(project, days, variations, fresh_samples):
        rows.append(
            {
                k: v if k not in variations or isinstance(v, str) else json.dumps(v)
                for k, v in row.items()
            }
        )
        print(
            f"{', '.join(f'{key}={rows[-1][key]}' for key in variations)}: {row['status']}",
            file=sys.stderr,
        )
    print_rows(rows, csv)
    if all(row["status"] == "failed" for row in rows):
        raise HeadraceError("No variant could be planned. The warnings above say why.")


def _variation(text: str) -> tuple[str, list[Any]]:
    key, _, values = text.partition("=")
    if not key.strip() or not values.strip():
        raise HeadraceError(
            f"--vary {text}: write it as KEY=VALUE,VALUE, such as reservoirs.lake.max_hm3=10,20"
        )
    return key.strip(), parse_yaml(f"[{values}]", f"--vary {key}")[0]
