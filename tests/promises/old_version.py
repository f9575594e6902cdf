"""Run under the earlier commit: makes a project of each example, and notes what it offers.

python old_version.py SOURCE INSTALLED, in the folder that is to hold it all.
"""

import json
import re
import sys
from pathlib import Path

import pyarrow.parquet as pq
import surface
from surface import succeeds

# Cheaper than as shipped, through the portfolio's own keys: fewer scenarios, a shorter look-ahead,
# and a desk that starts with the last two days that it can settle.
EDITS = {
    "wind-pumped": {"count: 15}": "count: 3}", "1000, reduce_to: 22": "100, reduce_to: 3"},
    "vpp": {"lookahead_hours: 144": "lookahead_hours: 24", "  solar: {source: files}\n": ""},
    "desk": {"first_day: 2025-03-03": "first_day: 2025-03-07"},
    # Not for speed: the paper's day empties the ponds, and no next day could keep these limits.
    "redispatch": {
        f"min_output_mw: {mw}": f"penalties: {{min_output_mw: 500}}\n    min_output_mw: {mw}"
        for mw in ("10 ", "100")
    },
}
# Without an entry, an example plans every day that it has inputs for.
ROUTINES = {
    "hybrid": [["run", "--to", "2015-04-03"]],
    "vpp": [["run", "--to", "2025-06-03"]],
    # Leaves two days settled, one cleared and re-planned, and one bid, with its orders written.
    "desk": [
        ["run", "--to", "2025-03-09"],
        ["replan", "--at", "2025-03-09 14:00"],
        ["run"],
        ["orders"],
        ["backtest", "--from", "2025-03-07", "--strategies", "last_week,foresight"],
    ],
}


def make_project(example):
    folder = Path(example).resolve()
    succeeds("init", folder, "--example", example)
    portfolio = folder / "portfolio.yaml"
    for shipped, edited in EDITS.get(example, {}).items():
        text = portfolio.read_text("utf-8")
        assert shipped in text
        portfolio.write_text(text.replace(shipped, edited), "utf-8")
    for name, *flags in [*ROUTINES.get(example, [["run"]]), ["audit"], ["check"]]:
        succeeds(name, folder, *flags)
    (kept := Path("views", example)).mkdir(parents=True)
    for view, table in surface.views(folder).items():
        pq.write_table(table, kept / f"{view}.parquet")
    return folder


def main(source, installed):
    graphs = {example: surface.graph(make_project(example)) for example in surface.examples()}
    page = (source / "docs/python.md").read_text("utf-8")
    (example,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    succeeds("init", "plants")
    offered = {
        "graphs": graphs,
        "flags": sorted(surface.flags()),
        "python_example": example,
        "python_names": sorted(surface.python_names(example)),
        "portfolio_keys": sorted(surface.portfolio_keys("plants")),
    }
    # The working tree is installed too, and must have had no part in this.
    for name, module in list(sys.modules.items()):
        if name.split(".")[0] in ("assets", "headrace", "pipeline"):
            assert Path(module.__file__).is_relative_to(installed), module
    Path("offered.json").write_text(json.dumps(offered))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
