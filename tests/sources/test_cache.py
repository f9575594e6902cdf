"""The cache of parsed inputs changes no value and no message."""

import os
import shutil
import subprocess
import sys
from datetime import date, timedelta

import pandas as pd
import pytest

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import noted_warnings
from pipeline.basics.timeline import Timeline
from pipeline.project.project import Project
from pipeline.project.trial import trial_project
from pipeline.sources import parsing
from pipeline.sources.cache import blocks, files, folders
from pipeline.store.bucket import _is_kept
from tests.support.plans import DAY, lake, plant
from tests.support.projects import ROOT, stamps, write, write_portfolio

HEADING = "time,reservoir,flow_m3s\n"
LAKES = {"reservoirs": {"lake": lake(1000, 500)}, "hydro_plants": {"Dam": plant("lake")}}


@pytest.fixture(autouse=True)
def parsed(monkeypatch):
    """The labels of the files that are parsed whole. The smallest folder is cached."""
    labels, parse = [], parsing.tables_in
    monkeypatch.setattr(files, "_LEAST_BYTES", 1)
    monkeypatch.setattr(parsing, "tables_in", lambda *a: labels.append(a[1]) or parse(*a))
    return labels


@pytest.fixture
def folder(tmp_path):
    write_portfolio(tmp_path, **LAKES)
    write(tmp_path / "inputs/inflows/a.csv", HEADING + flows(DAY, 1, 11))
    return tmp_path


def flows(first, days, value, minutes=60, name="lake"):
    return "".join(f"{time},{name},{value}\n" for time in stamps(first, days, minutes))


def next_process():
    files._folder_cache.cache_clear()
    blocks._read.cache_clear()


def flow(folder, day=DAY, anew=True):
    if anew:
        next_process()
    (value,) = set(Project(folder).feed("inflows").pieces(day)["value"])
    return value


def cached(folder, pattern="*"):
    return sorted(folder.glob(f"data/.cache/*/{pattern}"))


def test_only_a_new_file_is_parsed(folder, parsed):
    assert flow(folder) == flow(folder) == 11
    write(folder / "inputs/inflows/b.csv", HEADING + flows(DAY + timedelta(1), 1, 12))
    assert (flow(folder), flow(folder, DAY + timedelta(1))) == (11, 12)
    assert parsed == ["inputs/inflows/a.csv", "inputs/inflows/b.csv"]


@pytest.mark.parametrize("anew", [True, False])
def test_an_edit_that_keeps_size_and_time_is_seen(folder, anew, monkeypatch):
    path = folder / "inputs/inflows/a.csv"
    before = path.stat()
    # So that the process takes the file for one that has long been at rest.
    monkeypatch.setattr(files.time, "time_ns", lambda: before.st_ctime_ns + 10**10)
    assert flow(folder) == flow(folder, anew=False) == 11
    while path.stat().st_ctime_ns == before.st_ctime_ns:
        path.write_text(HEADING + flows(DAY, 1, 22))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert flow(folder, anew=anew) == 22


@pytest.mark.parametrize("anew", [True, False])
def test_files_that_are_renamed_replaced_and_deleted(folder, anew):
    inflows = folder / "inputs/inflows"
    write(inflows / "b.csv", HEADING + flows(DAY, 1, 12))
    assert flow(folder) == 12
    (inflows / "a.csv").rename(inflows / "c.csv")
    assert flow(folder, anew=anew) == 11
    assert set(Project(folder).feed("inflows").pieces(DAY)["source"]) == {"inputs/inflows/c.csv"}
    (inflows / "b.csv").replace(inflows / "c.csv")
    assert flow(folder, anew=anew) == 12
    (inflows / "c.csv").unlink()
    with pytest.raises(HeadraceError, match="no file or service has lake"):
        flow(folder, anew=anew)


def test_other_options_time_zones_and_names_are_read_anew(folder):
    rows = [f"2025-01-{5 + n // 24:02d} {n % 24:02d}:00,{n},{100 + n}\n" for n in range(72)]
    write(folder / "inputs/inflows/a.csv", "time,lake_flow_m3s,tarn_flow_m3s\n" + "".join(rows))

    def at_utc_midnight(market=None, rule=None, **sections):
        rules = {"inflows": {"files": [{"file": "a.csv", **rule}]}} if rule else {}
        write_portfolio(folder, market, **(LAKES | sections), inputs=rules)
        span = Timeline(date(2025, 1, 6), "UTC", 60, 1, 1)
        return Project(folder).feed("inflows").known_pieces(span)["value"].item()

    assert at_utc_midnight() == 25
    assert at_utc_midnight(rule={"timezone": "UTC"}) == 24
    assert at_utc_midnight(rule={"scale": 2}) == 50
    assert at_utc_midnight({"timezone": "Europe/Helsinki"}) == 26
    tarn = {"reservoirs": {"tarn": lake(1000, 500)}, "hydro_plants": {"Dam": plant("tarn")}}
    assert at_utc_midnight(**tarn) == 125
    assert at_utc_midnight() == 25


def test_a_trial_with_other_options_leaves_the_projects_cache(folder, parsed):
    assert flow(folder) == 11
    write_portfolio(folder, **LAKES, inputs={"inflows": {"files": [{"file": "*", "scale": 2}]}})
    doubled = Project(folder).portfolio
    write_portfolio(folder, **LAKES)
    with trial_project(Project(folder), doubled) as trial:
        assert set(trial.feed("inflows").pieces(DAY)["value"]) == {22}
    assert (flow(folder), len(parsed)) == (11, 2)


@pytest.mark.parametrize(("name", "value"), [("_CODE", "newer"), ("FORMAT", 2)])
def test_another_version_takes_nothing_over(folder, parsed, monkeypatch, name, value):
    flow(folder)
    monkeypatch.setattr(folders, name, value)
    assert (flow(folder), len(parsed)) == (11, 2)


def test_warnings_and_errors_are_told_each_time(folder, parsed):
    text = (
        "Débit\n" + HEADING + flows(DAY, 1, 999).replace("+01:00", "") + flows(DAY, 1, 1, 60, "x")
    )
    write(folder / "inputs/inflows/a.csv", text.replace("+01:00", "").encode("cp1252"))
    told = []
    for _ in range(2):
        with noted_warnings() as warnings:
            assert flow(folder) == 999
        told.append(warnings)
    assert told[0] == told[1]
    assert len(parsed) == 1
    for words in ("Windows-1252", "no time zone", "999 in line 3", "not used"):
        assert any(words in warning for warning in told[1])
    write(folder / "inputs/inflows/b.csv", HEADING + flows(DAY, 1, "12").replace("12\n", "1z\n", 1))
    for _ in range(2):
        with pytest.raises(HeadraceError, match=r"inflows/b\.csv, line 2: '1z'"):
            flow(folder)


@pytest.mark.parametrize("pattern", ["index", "rows-*"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.unlink(),
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(path.read_bytes()[:-9]),
        lambda path: path.write_bytes(
            bytes(b ^ (n == 40) for n, b in enumerate(path.read_bytes()))
        ),
    ],
)
def test_damage_costs_one_parse(folder, parsed, pattern, damage):
    flow(folder)
    damage(*cached(folder, pattern))
    assert (flow(folder), flow(folder), len(parsed)) == (11, 11, 2)


def test_the_cache_may_be_deleted_during_a_run(folder):
    feeds = [Project(folder).feed("inflows")]
    shutil.rmtree(folder / "data")
    assert set(feeds[0].pieces(DAY)["value"]) == {11}
    next_process()
    feed = Project(folder).feed("inflows")
    shutil.rmtree(folder / "data")
    write(folder / "inputs/inflows/a.csv", HEADING + flows(DAY, 1, 22))
    with pytest.raises(HeadraceError, match="changed while it was in use"):
        feed.pieces(DAY)


def test_a_run_keeps_the_values_that_it_began_with(folder):
    feed = Project(folder).feed("inflows")
    write(folder / "inputs/inflows/a.csv", HEADING + flows(DAY, 1, 22))
    assert flow(folder) == 22
    assert set(feed.pieces(DAY)["value"]) == {11}


def test_a_read_only_project_uses_what_is_there(folder, parsed, monkeypatch):
    flow(folder)
    write(folder / "inputs/inflows/b.csv", HEADING + flows(DAY + timedelta(1), 1, 12))

    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(folders.Path, "write_bytes", refuse)
    assert (flow(folder), flow(folder, DAY + timedelta(1), anew=False)) == (11, 12)
    assert parsed == ["inputs/inflows/a.csv", "inputs/inflows/b.csv"]


def test_it_does_not_grow_and_stays_out_of_a_bucket(folder, monkeypatch):
    flow(folder)
    os.utime(write(cached(folder)[0].with_name("abandoned.tmp"), "half"), (0, 0))
    for value in range(8):
        write(folder / "inputs/inflows/a.csv", HEADING + flows(DAY, 1, value))
        assert flow(folder) == value
    assert len(cached(folder)) == 3
    for version in range(5):
        monkeypatch.setattr(folders, "_CODE", version)
        flow(folder)
    assert len(cached(folder, "index")) == 3
    assert not any(_is_kept(str(path.relative_to(folder / "data"))) for path in cached(folder))


@pytest.mark.slow
def test_two_processes_fill_it_at_once(folder, parsed):
    for n in range(1, 200):
        write(folder / f"inputs/inflows/a{n}.csv", HEADING + flows(DAY + timedelta(n), 1, n))
    script = (
        "import sys, pathlib, datetime; from pipeline.project.project import Project\n"
        "feed = Project(pathlib.Path(sys.argv[1])).feed('inflows')\n"
        f"print(feed.pieces({DAY + timedelta(150)!r})['value'].mean())"
    )
    command = [sys.executable, "-c", script, folder]
    both = [subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) for _ in range(2)]
    assert [float(one.communicate()[0]) for one in both] == [150, 150]
    assert (flow(folder, DAY + timedelta(199)), parsed) == (199, [])


def everything(folder):
    """Rows with their lines, and warnings. Or the error."""
    next_process()
    try:
        with noted_warnings() as warnings:
            layers = Project(folder).feed("inflows").origins.files["lake"]
    except HeadraceError as error:
        return str(error)
    rows = [pd.DataFrame(layer.between(0, 2**40)) for layer in layers]
    ordered = [one.sort_values(["start_s", "line"]).to_csv(index=False) for one in rows]
    return ordered, [layer.members for layer in layers], warnings


def forecast(day, members=(1, 2, 3), issued=None, days=2):
    return "".join(
        f"{issued or day - timedelta(1)}T06:00Z,{time},{member},{member + n / 10}\n"
        for member in members
        for n, time in enumerate(stamps(day, days))
    )


NEXT = DAY + timedelta(8)
QUARTERS, MORE = HEADING + flows(DAY, 8, 11, 15), flows(NEXT, 1, 12.5, 15)
ISSUES = "issued,time,member,flow_m3s\n" + "".join(forecast(DAY + timedelta(n)) for n in range(8))
AUTUMN = HEADING + flows(date(2025, 10, 18), 8, 11, 15)


def bare(text):
    return text.replace("+01:00", "").replace("+02:00", "")


def slashed(first, days):
    times = pd.date_range(first, periods=96 * days, freq="15min")
    return "".join(f"{time:%d/%m/%Y %H:%M}Z,lake,3\n" for time in times)


APPENDED = {
    "the next day": (QUARTERS, MORE, True),
    "Windows line ends": (QUARTERS.replace("\n", "\r\n"), MORE.replace("\n", "\r\n"), True),
    "no line end before": (QUARTERS[:-1], "\n" + MORE, True),
    "clock times": (bare(QUARTERS), bare(MORE), True),
    "a title": ("Gauge 7\n\n" + QUARTERS, MORE, True),
    "a later forecast": (ISSUES, forecast(NEXT), True),
    "the last value goes on": (QUARTERS[:-1], "5\n" + MORE, False),
    "a gap": (QUARTERS, flows(NEXT + timedelta(1), 1, 12, 15), False),
    "a few hours": (QUARTERS, "".join(flows(NEXT, 1, 12).splitlines(True)[:5]), False),
    "finer rows": (HEADING + flows(NEXT - timedelta(30), 30, 11), MORE, False),
    "a day again": (QUARTERS, flows(DAY, 1, 12, 15), False),
    "another name": (QUARTERS, MORE + flows(NEXT, 1, 3, 15, "tarn"), False),
    "a decimal comma": (
        QUARTERS.replace(",", ";"),
        MORE.replace(",", ";").replace(".", ","),
        False,
    ),
    "a thousands mark": (
        QUARTERS.replace(",11", ",1.100"),
        MORE.replace("12.5", '"12,5"'),
        False,
    ),
    "offsets left out": (QUARTERS, bare(MORE), False),
    "the doubled hour": (bare(AUTUMN), bare(flows(date(2025, 10, 26), 1, 12, 15)), False),
    "an unclear date": (HEADING + slashed("2025-01-24", 8), slashed("2025-02-01", 1), False),
    "a bad number": (QUARTERS, MORE.replace("12.5", "1z"), False),
    "a suspect number": (QUARTERS, MORE.replace("12.5", "999"), False),
    "after a footer": (QUARTERS + "End of data\n", MORE, False),
    "a note above": (QUARTERS, "Second part\n" + MORE, False),
    "a note below": (QUARTERS, MORE + "Total,,1200\n", False),
    "headings again": (QUARTERS, HEADING + MORE, False),
    "another encoding": (QUARTERS, (MORE + "Débit\n").encode("cp1252"), False),
    "an issue again": (ISSUES, forecast(NEXT, issued=NEXT - timedelta(2)), False),
    "a member less": (ISSUES, forecast(NEXT, (1, 3)), False),
    "members in another order": (ISSUES, forecast(NEXT, (3, 2, 1)), False),
}


@pytest.mark.parametrize("case", APPENDED)
def test_added_lines_read_as_in_the_whole_file(folder, parsed, case):
    before, added, is_read_alone = APPENDED[case]
    path = write(folder / "inputs/inflows/a.csv", before)
    assert not isinstance(everything(folder), str)
    write(path, path.read_bytes() + (added if isinstance(added, bytes) else added.encode()))
    with_cache = everything(folder)
    assert len(parsed) == 2 - is_read_alone
    shutil.rmtree(folder / "data")
    assert with_cache == everything(folder)


def test_morning_after_morning_until_a_past_value_is_corrected(folder, parsed):
    path = write(folder / "inputs/inflows/a.csv", QUARTERS)
    for n in range(4):
        write(path, path.read_text() + flows(NEXT + timedelta(n), 1, n, 15))
        assert (flow(folder, NEXT + timedelta(n)), flow(folder)) == (n, 11)
    assert len(parsed) == 1
    rows = Project(folder).feed("inflows").window("lake", NEXT + timedelta(3)).rows
    assert rows["line"][-1] == 1 + 12 * 96
    corrected = path.read_text().replace(",11\n", ",21\n", 96)
    write(path, corrected + flows(NEXT + timedelta(4), 1, 4, 15))
    assert flow(folder) == 21
