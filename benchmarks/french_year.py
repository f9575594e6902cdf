"""The paper's portfolio on real French prices of 2023 and 2024, with synthetic wind and inflows."""

import shutil
import sys
from datetime import date
from pathlib import Path
from typing import Any

import yaml

import pipeline.examples
from pipeline.examples.synthetic import Synthetic
from pipeline.store.files import write_atomically

PRICES = Path(__file__).parents[2] / "shared/data/prices"


def hybrid_tree(first_day: date, **sections: dict[str, Any]) -> dict[str, Any]:
    path = Path(pipeline.examples.__file__).parent / "hybrid/portfolio.yaml"
    tree = yaml.safe_load(path.read_bytes())
    tree["market"]["first_day"] = first_day
    return tree | {name: tree.get(name, {}) | keys for name, keys in sections.items()}


def write_weather(folder: Path, first_day: date, days: int) -> None:
    made_up = Synthetic(first_day, days, "Europe/Paris", seed=2024)
    frames = {
        "wind": made_up.wind(dict.fromkeys(("WP1", "WP2", "WP3", "WP4"), 8)),
        "inflows": made_up.inflows({"varazdin": 320, "cakovec": 2, "dubrava": 3, "capljina": 14}),
    }
    for kind, frame in frames.items():
        write_atomically(
            folder / f"inputs/{kind}/synthetic.csv", frame.to_csv(index=False).encode()
        )


def french_year(folder: Path, **sections: dict[str, Any]) -> Path:
    if not PRICES.is_dir():
        sys.exit(f"This benchmark needs the prices in {PRICES}.")
    tree = hybrid_tree(date(2024, 1, 1), **sections)
    write_atomically(folder / "portfolio.yaml", yaml.safe_dump(tree).encode())
    write_weather(folder, date(2024, 1, 1), 366)
    (folder / "inputs/prices").mkdir()
    for name in ("entsoe_oldgui_FR_2023.csv", "smard_de_2024_hour.csv"):
        shutil.copyfile(PRICES / name, folder / "inputs/prices" / name)
    return folder
