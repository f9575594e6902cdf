"""The starter project's first run and the other commands, turn about with commit 634f33d."""

import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import median

from benchmarks.baseline import COMMIT, WORKING_TREE, baseline_source, compile_source
from benchmarks.running import headrace

_ROUNDS = 5


def main() -> None:
    now_s: dict[str, list[float]] = defaultdict(list)
    then_s: dict[str, list[float]] = defaultdict(list)
    compile_source(WORKING_TREE)
    with tempfile.TemporaryDirectory() as name:
        baseline = baseline_source(Path(name, "baseline"))
        for n in range(_ROUNDS):
            for source, seconds in ((baseline, then_s), (WORKING_TREE, now_s)):
                for label, arguments in _commands(Path(name, f"{source.name}-{n}")).items():
                    seconds[label].append(headrace(*arguments, source=source).seconds)
    print(f"medians of {_ROUNDS}")
    for label in now_s:
        now, then = median(now_s[label]), median(then_s[label])
        print(f"{label}: {now:.2f} s, {COMMIT} {then:.2f} s: {then / now:.1f} times its speed")


def _commands(folder: Path) -> dict[str, list[object]]:
    return {
        "init": ["init", folder],
        "first run": ["run", folder],
        "run with nothing to do": ["run", folder],
        "check": ["check", folder],
        "query": ["query", folder, "FROM daily_results"],
        "orders": ["orders", folder],
        "inspect": ["inspect", folder / "inputs/prices/0-synthetic.csv", "--kind", "prices"],
        "report": ["report", folder],
        "--help": ["--help"],
    }
