"""Reads the tables of a MATPOWER case file, version 2. Nothing in it is run."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pipeline.basics.errors import HeadraceError
from pipeline.basics.text import decode, read_bytes

_MOST_BYTES = 100_000_000
# Up to the last column that a DC power flow needs.
_WIDTHS = {"bus": 5, "gen": 8, "branch": 11}


@dataclass(frozen=True)
class Case:
    label: str
    base_mva: float
    bus: np.ndarray
    gen: np.ndarray
    branch: np.ndarray


def read_case(path: Path, label: str) -> Case:
    text = re.sub(r"[%#].*", "", decode(read_bytes(path, label, _MOST_BYTES), label))

    def refuse(position: int, fault: str) -> HeadraceError:
        return HeadraceError(f"{label}, line {text.count(chr(10), 0, position) + 1}: {fault}")

    if code := re.search(r"\w\.(bus|gen|branch)\s*\(.*\)\s*=|\w\.dcline\s*=", text):
        raise refuse(
            code.start(),
            "code that changes the tables, and DC lines, are not read. "
            "Save plain tables with MATPOWER's savecase.",
        )
    base = re.search(r"\w\.baseMVA\s*=\s*([1-9]\d*(\.\d*)?)\s*(;|$)", text, re.MULTILINE)
    tables = {}
    for name, width in _WIDTHS.items():
        matches = list(re.finditer(rf"\w\.{name}\s*=\s*\[([^\[\]]*)\]", text))
        if len(matches) != 1 or not base:
            raise HeadraceError(
                f"{label}: it needs mpc.baseMVA and one whole table mpc.{name}. "
                "Give a MATPOWER case of version 2."
            )
        rows, lengths = [], set()
        for row in re.finditer(r"[^;\s][^;\n]*", matches[0][1]):
            cells = row[0].replace(",", " ").split()
            lengths.add(len(cells))
            try:
                rows.append(np.array(cells, dtype=float)[:width])
                # A generator's reactive limits may be infinite.
                used = rows[-1][:2] if name == "gen" else rows[-1]
                sound = len(cells) >= width and len(lengths) == 1 and np.isfinite(used).all()
            except ValueError:
                sound = False
            if not sound:
                raise refuse(
                    matches[0].start(1) + row.start(),
                    f"each row of mpc.{name} needs the same count of numbers, {width} or more, "
                    "with decimal points. Mend this one.",
                )
        tables[name] = np.array(rows).reshape(-1, width)
    assert base is not None
    return Case(label, float(base[1]), **tables)
