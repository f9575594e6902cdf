"""The measured state, at the start of a day and within it."""

from datetime import date

import pytest
from pytest import approx

from pipeline.basics.errors import HeadraceError
from pipeline.sources.measured import read_measured, read_readings
from tests.support.plans import DAY, battery, plant, portfolio
from tests.support.projects import write

GAUGE = {"volume_hm3": [1, 2, 10], "level_m": [400, 402, 410]}
PLANTS = {
    "reservoirs": {"lake": {"min_hm3": 1, "max_hm3": 10, "initial_hm3": 5, "level_curve": GAUGE}},
    "hydro_plants": {"Dam": plant("lake")},
    "thermal_units": {"T": {"min_mw": 5, "max_mw": 10, "cost_eur_mwh": 9}},
    "batteries": {"B": battery(min_mwh=3, initial_mwh=5)},
    "renamed": {"Old": "B"},
}


@pytest.fixture
def state(tmp_path):
    def of_file(text, day=DAY, **market):
        """The opening values, and the later ones by hours since the day's start."""
        fleet = portfolio(market, **PLANTS)
        write(tmp_path / "inputs/state/a.csv", text)
        opening = read_measured(tmp_path, fleet).get(day, [])
        start_s = fleet.clocks.day_start_s(day)
        return {(one.name, one.quantity): one.value for one in opening}, [
            ((one.at_s - start_s) / 3600, one.measurement.value)
            for one in read_readings(tmp_path, fleet).get(day, [])
        ]

    return of_file


@pytest.mark.parametrize(
    "text",
    [
        "time,name,energy_mwh,remarks\n2025-01-06 14:30,B,6,late\n2025-01-06,Old,4,\n"
        "2025-01-06T07:00Z,B,5,",
        "Date;Time;Name;Energy (MWh);Comment;Note\n06.01.2025;14:30;B;6,0\n06.01.2025;;B;4\n"
        "06.01.2025;08:00;B;5",
        "time (UTC),name,energy_mwh\n2025-01-05 23:00,B,4\n2025-01-06 07:00,B,5\n"
        "2025-01-06 13:30,B,6",
    ],
)
def test_readings_are_apart_from_the_opening_state(state, text):
    assert state(text) == ({("B", "energy_mwh"): 4}, [(8, 5), (14.5, 6)])


def test_the_doubled_hour_goes_by_each_things_order(state):
    rows = [f"2025-10-26 02:30,{rest}" for rest in ("B,4,", "lake,,6", "B,5,", "lake,,7")]
    text = "\n".join(["time,name,energy_mwh,volume_hm3", *rows])
    assert state(text, date(2025, 10, 26))[1] == [(2.5, 4), (2.5, 6), (3.5, 5), (3.5, 7)]


def test_a_finnish_midnight_is_of_the_day_before_if_the_start_is_given(state):
    text = "time,name,energy_mwh\n2025-01-07 00:00,B,4\n2025-01-07 01:00,B,5"
    finland = {"zone": "FI", "timezone": "Europe/Helsinki"}
    assert state(text, **finland) == ({}, [(23, 4)])
    assert state(text, date(2025, 1, 7), **finland) == ({("B", "energy_mwh"): 5}, [])


@pytest.mark.parametrize(
    ("name", "column", "written", "value"),
    [
        ("B", "energy_mwh", 2.9, 2.9),
        ("B", "energy_mwh", 20.5, 20.5),
        ("T", "power_mw", 2, 2),
        ("T", "power_mw", 10.5, 10.5),
        ("lake", "level_m", 410.2, 10.2),
        ("lake", "level_m", 399.6, 0.8),
    ],
)
def test_a_state_outside_its_limits_is_taken(state, name, column, written, value):
    opening, _ = state(f"date,name,{column}\n{DAY},{name},{written}")
    assert opening[name, column.replace("level_m", "volume_hm3")] == approx(value)


@pytest.mark.parametrize(
    ("name", "column", "written", "message"),
    [
        ("B", "energy_mwh", -1, "line 2: energy_mwh of B cannot be -1"),
        ("B", "energy_mwh", 22, "cannot be 22"),
        ("T", "power_mw", 12, "cannot be 12"),
        ("lake", "level_m", 411, "no level_curve that reaches 411"),
        ("B", "enrgy_mwh", 4, "Did you mean 'energy_mwh'"),
    ],
)
def test_what_cannot_be_is_refused(state, name, column, written, message):
    with pytest.raises(HeadraceError, match=message):
        state(f"date,name,{column}\n{DAY},{name},{written}")
