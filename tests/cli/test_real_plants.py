"""Measured state, soft limits, sun, auto and least-cost dispatch, through the command line."""

from datetime import date

import pytest
from pytest import approx

from tests.support.browser import read_report
from tests.support.plans import DAY, HM3_PER_HE, battery, lake
from tests.support.projects import (
    column,
    fails,
    query,
    run_and_audit,
    small_project,
    stamps,
    succeeds,
    write,
    write_csv,
)

LAST_LEVELS = (
    "SELECT volume_he FROM reservoir_levels WHERE hour(start_local) = 23 ORDER BY start_utc"
)
UNIT = {"min_mw": 5, "max_mw": 9, "cost_eur_mwh": 99, "min_up_hours": 6}


def test_measured_state_replaces_the_carried_one(tmp_path):
    gauge = {"volume_hm3": [0, 1000 * HM3_PER_HE], "level_m": [400, 410]}
    small_project(
        tmp_path,
        3,
        reservoirs={"lake": lake(1000, 500, level_curve=gauge)},
        thermal_units={"T": UNIT},
        batteries={"B": battery()},
    )
    text = "Date;Name;Level (m);Energy MWh;Power MW;Hours\n07.01.2025;Lake;403,0;;;\n07.01.2025;B;;12;;\n07.01.2025;T;;;7;2"
    write(tmp_path / "inputs/state/scada.csv", text)
    run_and_audit(tmp_path)
    assert column(tmp_path, LAST_LEVELS) == approx([508, 308, 316])
    assert column(
        tmp_path, "SELECT start_local::VARCHAR FROM schedule WHERE plant = 'T' AND running"
    ) == [f"2025-01-07 0{h}:00:00" for h in range(4)]
    assert column(tmp_path, "SELECT DISTINCT source FROM measured_state") == [
        "inputs/state/scada.csv"
    ]
    assert succeeds("check", tmp_path).err == ""


def test_a_whole_measured_state_restarts_after_a_break(tmp_path):
    small_project(tmp_path, 1, date(2025, 2, 1), market={"first_day": DAY})
    write(tmp_path / "inputs/state/a.csv", "date,name,volume_he\n2025-02-01,lake,100")
    assert "starts from inputs/state/ alone" in run_and_audit(tmp_path).err
    assert column(tmp_path, LAST_LEVELS) == approx([108])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,name,volume\n2025-01-06,lake,1", "Did you mean 'volume_h"),
        ("date,name,volume_hm3\n2025-01-06,lak,1", "line 2: nothing called 'lak'"),
        ("date,name,volume_hm3\n2025-01-06,lake,500", "cannot be 500"),
        ("date,name,level_m\n2025-01-06,lake,1", "no level_curve"),
        ("date,name,on,hours\n2025-01-06,Dam,on,", "no unit of Dam"),
        ("date,name,volume_hm3\n2025-01-06,lake,1\n2025-01-06,lake,2", "line 3: a second"),
    ],
)
def test_bad_measurements(tmp_path, text, message):
    write(small_project(tmp_path) / "inputs/state/a.csv", text)
    assert message in fails("check", tmp_path)


def test_no_plan_means_no_bid_and_a_soft_limit_a_warning(tmp_path):
    reservoir = lake(1000, 48, min_release_m3s=12, inflow_m3s=0)
    small_project(tmp_path, 1, reservoirs={"lake": reservoir})
    assert "lake: minimum release short by 12 m3/s from 04:00" in fails("run", tmp_path)
    assert query(tmp_path, "FROM bids") == []
    small_project(
        tmp_path, 1, reservoirs={"lake": reservoir | {"penalties": {"min_release_m3s": 500}}}
    )
    assert "a soft limit is broken. lake: minimum release short" in run_and_audit(tmp_path).err
    assert column(tmp_path, "SELECT sum(amount) FROM breaches") == approx([20 * 12])


def test_auto_takes_its_levels_from_the_days_before(tmp_path):
    small_project(tmp_path, 1, planning={"future_price_eur_mwh": "auto", "recent_days": 2})
    earlier = [(time, 7 if time < "2025-01-04" else 33) for time in stamps(date(2025, 1, 2), 4)]
    write_csv(tmp_path / "inputs/prices/earlier.csv", "time,price_eur_mwh", earlier)
    run_and_audit(tmp_path)
    assert column(tmp_path, "SELECT end_water_value_eur FROM daily_results") == approx([508 * 33])


def test_solar_farms_from_irradiance_and_from_power(tmp_path):
    place = {"peak_mw": 10, "performance_ratio": 0.8, "latitude": 48, "longitude": 7.5}
    farms = {
        "Flat": place,
        "Clipped": place | {"inverter_mw": 2},
        "South": place | {"tilt_deg": 60},
        "North": place | {"tilt_deg": 60, "azimuth_deg": 0},
        "Metered": place,
    }
    small_project(tmp_path, 1, solar_farms=farms)
    rows = [(t, name, 350 * (t[11:13] == "12")) for t in stamps() for name in list(farms)[:4]]
    write_csv(tmp_path / "inputs/solar/sun.csv", "time,site,ghi (W/m2)", rows)
    write(tmp_path / "inputs/solar/metered.csv", "date,power_kw\n2025-01-06,1500")
    run_and_audit(tmp_path)
    noon = dict(
        query(
            tmp_path,
            "SELECT plant, power_mw FROM schedule WHERE kind = 'solar' AND hour(start_local) = 12",
        )
    )
    # The sun stands 19.5° high, so the clearness is 0.74 and Erbs' diffuse share 0.19. The direct
    # 284 W/m2 grow by cos 10.5° / sin 19.5°; sky and ground add 50 and 22 W/m2.
    assert noon == approx(
        {"Flat": 2.8, "Clipped": 2, "South": 7.27, "North": 0.57, "Metered": 1.5}, rel=0.03
    )


def test_the_min_cost_example(tmp_path):
    succeeds("init", tmp_path, "--example", "min-cost")
    run_and_audit(tmp_path)
    assert query(tmp_path, "FROM bids") == query(tmp_path, "FROM prices") == []
    assert "There is no bid" in read_report(tmp_path)
    assert query(tmp_path, "SELECT max(abs(position_mw)), count(price_eur_mwh) FROM positions") == [
        (approx(0, abs=1e-5), 0)
    ]
    assert column(tmp_path, "SELECT bool_and(running) FROM schedule WHERE kind = 'thermal'") == [
        True
    ]
    pumped = "SELECT DISTINCT round(-power_mw, 3) FROM schedule WHERE kind = 'pump' AND running AND plant = '{}' ORDER BY 1"
    assert (
        column(tmp_path, pumped.format("OneByOne")),
        column(tmp_path, pumped.format("Grouped")),
    ) == ([15, 25], [12])
    assert column(tmp_path, pumped.format("Continuous"))[0] < 40
    given, taken = column(
        tmp_path,
        "SELECT abs(sum(power_mw)) FROM schedule WHERE plant = 'Cycle' GROUP BY unit ORDER BY 1",
    )
    assert given == approx(0.75 * taken)
    rejecting = "SELECT marginal_cost_eur_mwh FROM positions SEMI JOIN (FROM schedule WHERE curtailed_mw > 0.01 AND power_mw > 0.01) USING (start_utc)"
    costs = column(tmp_path, rejecting)
    assert costs and costs == approx([0] * len(costs), abs=1e-3)
