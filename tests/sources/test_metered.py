"""The plants' metered output."""

import re

import pytest

from pipeline.basics.errors import HeadraceError
from pipeline.sources.feed import Feed
from pipeline.sources.metered import metered_mw
from tests.support.plans import DAY, battery, farm, portfolio
from tests.support.projects import stamps, succeeds, write_csv

PLANTS = {"batteries": {"B": battery()}, "wind_farms": {"W": farm()}}
QUARTERS = stamps(minutes=15)


@pytest.fixture
def metered(tmp_path):
    def of_file(heading, values, times=QUARTERS, name="a.csv", known_minutes=None, **sections):
        fleet = portfolio(**(PLANTS | sections))
        rows = zip(times, values, strict=False)
        write_csv(tmp_path / "inputs/measured_output" / name, f"time,{heading}", rows)
        timeline = fleet.timeline(DAY)
        known_s = known_minutes and timeline.edges_s[0] + 60 * known_minutes
        return metered_mw(Feed(tmp_path, fleet, "measured_output"), timeline, known_s)

    return of_file


def test_only_whole_intervals_have_a_mean(metered):
    assert metered("B_mw", [-1, -2, -3, -4, 1, "", 1, 1, 2, 2, 2, 2, 5]) == {
        "B": [-2.5, None, 2, *[None] * 21]
    }


def test_energy_per_interval_and_kilowatts_are_converted(metered):
    by_plant = metered("B (kWh),W output (kW)", ["-500,30000"] * 4)
    assert {plant: mw[0] for plant, mw in by_plant.items()} == {"B": -2, "W": 30}


def test_a_period_that_is_not_over_is_not_known(metered):
    quarterly = {"market": {"interval_minutes": 15}}
    mw = metered("B_mw", [1, 2], stamps(), known_minutes=90, **quarterly)["B"]
    assert mw[:6] == [1, 1, 1, 1, None, None]
    assert metered("B_mw", [1, 2], stamps(), known_minutes=59) == {}


def test_a_correction_wins_and_an_old_name_counts(metered):
    metered("plant,power_mw", ["Old,1", "Old,2", "B,3", "B,4"], stamps(), renamed={"Old": "B"})
    by_plant = metered("power_mw", [7, 8], stamps()[1:], "fix B.csv", renamed={"Old": "B"})
    assert by_plant["B"][:5] == [1, 7, 8, 4, None]


@pytest.mark.parametrize(
    ("heading", "values", "message"),
    [
        ("B_mw", [1, 14], "a.csv, line 3: 14 MW at 2025-01-06T00:15+01:00 is far more than the 10"),
        ("W_mw", [-1, -30], "line 3: -30 MW at 2025-01-06T00:15+01:00 is far more than the 0 MW"),
        ("B_charge_mw", [1, 1], "does not look like the metered net output of B"),
        ("power_mw", [1, 1], "it does not say which plant"),
        ("B_mw,minutes", ["1,60", "1,60"], "overlaps another value of B"),
    ],
)
def test_bad_meter_values(metered, heading, values, message):
    with pytest.raises(HeadraceError, match=re.escape(message)):
        metered(heading, values)


def test_meter_values_are_never_filled_in():
    with pytest.raises(ValueError, match="never filled in"):
        portfolio(**PLANTS, inputs={"measured_output": {"fallback": True}})


def test_inspect(tmp_path):
    path = write_csv(tmp_path / "a.csv", "time,B_mwh", [(t, -1) for t in QUARTERS[:2]])
    said = succeeds("inspect", path, "--kind", "measured_output", "--csv")
    assert said.out.splitlines()[1] == "2025-01-05T23:00:00Z,15,B_mwh,-4.0"
