"""The 15 plants of the Skellefte river, from the shared cases."""

import shutil
import sys
from datetime import date
from pathlib import Path

import yaml

CASES = Path(__file__).parents[2] / "shared/cases"


def skellefte(folder: Path, case: str, first_day: date | None = None) -> Path:
    """A copy that can be written to."""
    if not (CASES / case).is_dir():
        sys.exit(f"This benchmark needs the case {CASES / case}.")
    for path in (CASES / case).rglob("*.*"):
        copy = folder / path.relative_to(CASES / case)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)
    if first_day:
        tree = yaml.safe_load((folder / "portfolio.yaml").read_bytes())
        tree["market"]["first_day"] = first_day
        (folder / "portfolio.yaml").write_text(yaml.safe_dump(tree, sort_keys=False))
    return folder
