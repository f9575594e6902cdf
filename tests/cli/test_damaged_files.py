"""Seeded damage to inputs and portfolios: a message or a result, and never a traceback or a hang."""

import faulthandler
import random
import re

import pytest
from pypower.case118 import case118

from benchmarks.grid_case import write_case
from tests.support.plans import battery, farm
from tests.support.projects import headrace, small_project, stamps, write_csv

SCRAPS = [
    b"",
    b"nan",
    b"inf",
    b"-1",
    b"0",
    b"1e999",
    b"9" * 30,
    b"[]",
    b"{}",
    b"null",
    b"true",
    b'"',
    b"\0",
    b"\xff\xfe",
    b"*a",
    b"&a [*a]",
    b"!!set",
    b": :",
    b"\t",
    b",",
    b";",
    b"0001-01-01",
    b"9999-12-31",
    b"2025-02-30",
    b"\n",
]


def damaged(content, rng):
    at, words = rng.randrange(len(content)), list(re.finditer(rb"[\w.:+-]*\w", content))
    word, lines = rng.choice(words), content.splitlines(keepends=True)
    line = rng.randrange(len(lines))
    swapped = content[: word.start()] + rng.choice(SCRAPS) + content[word.end() :]
    return rng.choice(
        [
            *[swapped] * 5,
            content[:at],
            content[:at] + rng.randbytes(3) + content[at + 3 :],
            b"".join(lines[:line] + lines[line + 1 :]),
            b"".join(lines[: line + 1] + lines[line:]),
        ]
    )


@pytest.mark.parametrize(
    ("name", "trials"),
    [
        ("portfolio.yaml", 150),
        ("inputs/prices/prices.csv", 40),
        ("inputs/inflows/inflows.csv", 40),
        ("inputs/wind/W.csv", 40),
        ("grid.m", 30),
    ],
)
def test_damage_ends_in_a_message_or_a_result(tmp_path, name, trials):
    small_project(
        tmp_path,
        1,
        wind_farms={"W": farm()},
        batteries={"B": battery()},
        thermal_units={"Gas": {"min_mw": 1, "max_mw": 5, "cost_eur_mwh": 30, "min_up_hours": 2}},
        outages=[{"plant": "Gas", "from": "2025-01-06 03:00", "until": "2025-01-06 05:00"}],
        commissioned={"W": "2025-01-06"},
        network={"matpower": "grid.m", "buses": {"Dam": 1, "W": 2, "B": 3, "Gas": 4}},
    )
    write_case(tmp_path / "grid.m", case118())
    write_csv(tmp_path / "inputs/wind/W.csv", "time,speed_ms", [(time, 8.5) for time in stamps()])
    rng, sound, codes = random.Random(name), (tmp_path / name).read_bytes(), set()
    for _ in range(trials):
        (tmp_path / name).write_bytes(content := damaged(sound, rng))
        faulthandler.dump_traceback_later(120, exit=True)
        try:
            said = (
                headrace("export", tmp_path, "--out", tmp_path / "day.lp")
                if name != "grid.m"
                else headrace("check", tmp_path)
            )
        finally:
            faulthandler.cancel_dump_traceback_later()
        assert said.code == 0 or re.search(r"portfolio\.yaml|inputs/|grid\.m|solver", said.err), (
            content
        )
        codes.add(said.code)
    assert codes == {0, 1}
