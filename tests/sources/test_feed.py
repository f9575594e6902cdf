"""From a folder of files to a day's values."""

import json

import pytest
from pytest import approx

from pipeline.basics.errors import HeadraceError
from pipeline.derive.averages import interval_means
from pipeline.project.project import Project
from pipeline.sources import parsing
from pipeline.sources.feed import Feed
from tests.support.plans import DAY, farm, lake, plant
from tests.support.projects import (
    run_and_audit,
    small_project,
    stamps,
    succeeds,
    write,
    write_csv,
    write_portfolio,
)
from tests.support.reading import a44, time_series

TWO_LAKES = {
    "reservoirs": {"north": lake(9, 0), "Süd": lake(9, 0)},
    "hydro_plants": {"N": plant("north")},
}


def day_of(folder, kind):
    fleet = Project(folder).portfolio
    return interval_means(Feed(folder, fleet, kind).pieces(DAY), fleet.timeline(DAY))


def first_values(folder, kind):
    return day_of(folder, kind).groupby("name")["value"].first().to_dict()


def price_file(folder, name, value, times=None, heading="price_eur_mwh"):
    write_csv(
        folder / "inputs/prices" / name, f"time,{heading}", [(t, value) for t in times or stamps()]
    )


def test_finer_series_are_averaged(tmp_path):
    small_project(tmp_path)
    write_csv(
        tmp_path / "inputs/prices/prices.csv",
        "time,price_eur_mwh",
        [(t, n) for n, t in enumerate(stamps(minutes=15))],
    )
    assert day_of(tmp_path, "prices")["value"][:2].tolist() == [1.5, 5.5]


def test_wide_columns_and_file_names_find_their_reservoirs(tmp_path):
    write_portfolio(tmp_path, **TWO_LAKES)
    path = write(
        tmp_path / "inputs/inflows/all.csv", "date,NORTH (l/s),inflow_sud_m3s\n2025-01-06,500,7"
    )
    assert first_values(tmp_path, "inflows") == {"north": 0.5, "Süd": 7}
    path.unlink()
    write(tmp_path / "inputs/inflows/north 2025.csv", "date,flow_m3s\n2025-01-06,1")
    write(tmp_path / "inputs/inflows/sud/gauge.csv", "date,flow_m3s\n2025-01-06,2")
    write(tmp_path / "inputs/inflows/README.md", "Notes")
    assert first_values(tmp_path, "inflows") == {"north": 1, "Süd": 2}


def test_one_gauge_is_scaled_to_two_catchments(tmp_path):
    write(tmp_path / "inputs/inflows/gauge.csv", "date,Q,Q2\n06/01/2025,2000,1")
    stated = {"file": "gauge*", "unit": "l/s", "date_order": "day_first"}
    write_portfolio(tmp_path, **TWO_LAKES, inputs={"inflows": {"files": [stated]}})
    with pytest.raises(HeadraceError, match="does not say which reservoir"):
        day_of(tmp_path, "inflows")
    rules = [
        stated | {"series": "Q", "to": "north", "scale": 3},
        {"file": "gauge.csv", "series": "Q", "to": "Süd"},
    ]
    write_portfolio(tmp_path, **TWO_LAKES, inputs={"inflows": {"files": rules}})
    assert first_values(tmp_path, "inflows") == {"north": 6, "Süd": 2}
    write_portfolio(tmp_path, **TWO_LAKES, inputs={"inflows": {"files": [{"file": "guage.csv"}]}})
    with pytest.raises(HeadraceError, match="Did you mean 'gauge"):
        day_of(tmp_path, "inflows")


def test_a_reservoir_without_a_series_is_never_taken_for_dry(tmp_path):
    write_portfolio(tmp_path, **TWO_LAKES)
    write(
        tmp_path / "inputs/inflows/a.csv",
        "date,reservoir,flow_m3s\n2025-01-06,north,1\n2025-01-06,south,1",
    )
    with pytest.raises(HeadraceError, match=r"no file or service has Süd.*inflow_m3s: 0"):
        day_of(tmp_path, "inflows")


def test_a_farm_takes_the_height_that_it_names(tmp_path):
    write(
        tmp_path / "inputs/wind/a.csv",
        "date,wind_speed_10m (m/s),wind_speed_100m (m/s)\n2025-01-06,4,7",
    )
    write_portfolio(tmp_path, wind_farms={"W": farm()})
    assert first_values(tmp_path, "wind") == {"W": 7}
    write_portfolio(tmp_path, wind_farms={"W": farm(forecast_height_m=80)})
    with pytest.raises(HeadraceError, match="2 candidate columns for W"):
        day_of(tmp_path, "wind")


def test_prices_of_the_zone_are_chosen_and_those_of_another_refused(tmp_path):
    small_project(tmp_path)
    price_file(tmp_path, "prices.csv", "1,2", heading="BE (EUR/MWh),France (EUR/MWh)")
    assert first_values(tmp_path, "prices") == {"FR": 2}
    price_file(tmp_path, "prices.csv", "NL,1", heading="zone,price_eur_mwh")
    with pytest.raises(HeadraceError, match="another zone, 'NL'"):
        day_of(tmp_path, "prices")
    write_portfolio(
        tmp_path, **TWO_LAKES, inputs={"prices": {"files": [{"file": "*", "series": "NL"}]}}
    )
    assert first_values(tmp_path, "prices") == {"FR": 1}
    price_file(tmp_path, "prices.csv", "1,2", heading="low_eur_mwh,high_eur_mwh")
    write_portfolio(tmp_path, **TWO_LAKES)
    with pytest.raises(HeadraceError, match="2 candidate columns"):
        day_of(tmp_path, "prices")


def test_mixed_resolutions_in_one_document_the_finer_wins(tmp_path):
    write_portfolio(tmp_path, **TWO_LAKES)
    hourly = time_series("2025-01-05T23:00Z", "2025-01-06T23:00Z", {1: 10})
    finer = time_series("2025-01-06T22:00Z", "2025-01-06T23:00Z", {1: 20, 3: 40}, minutes=15)
    write(tmp_path / "inputs/prices/a.xml", a44(finer, hourly))
    assert day_of(tmp_path, "prices")["value"].tolist() == [10] * 23 + [30]


def test_of_overlapping_files_the_later_name_wins_with_a_warning(tmp_path):
    small_project(tmp_path, days=1)
    price_file(tmp_path, "prices (10).csv", 10, stamps()[:2])
    price_file(tmp_path, "prices (9).csv", 9, stamps()[:3])
    rows = day_of(tmp_path, "prices")[:4]
    assert rows["value"].tolist() == [10, 10, 9, 20]
    assert rows["source"][2] == "inputs/prices/prices (9).csv"
    assert (
        "prices (10).csv is used, because its name sorts later" in succeeds("check", tmp_path).err
    )


def test_the_latest_issue_wins_whatever_the_names(tmp_path):
    write_portfolio(tmp_path, wind_farms={"W": farm()})
    heading = "issued,time,speed_ms"
    older = [(f"2025-01-05T0{h}:00Z", time, h) for h in (0, 6) for time in stamps()]
    write_csv(tmp_path / "inputs/wind/z.csv", heading, older)
    write_csv(
        tmp_path / "inputs/wind/a.csv", heading, [("2025-01-05T09:00Z", t, 9) for t in stamps()[:2]]
    )
    rows = day_of(tmp_path, "wind")[1:3]
    assert (rows["value"].tolist(), rows["issued_utc"].dt.hour.tolist()) == ([9, 6], [9, 6])


@pytest.mark.parametrize(
    ("fill", "hole", "due"),
    [
        ({"method": "linear", "max_hours": 2}, (3, 5), [2, 3, 4, 5]),
        ({"method": "hold", "max_hours": 2}, (3, 5), [2, 2, 2, 5]),
        ({"method": "hold", "max_hours": 21}, (3, 24), [2, 2, 2, 2]),
        ({"method": "linear", "max_hours": 1}, (3, 5), None),
        ({"method": "hold", "max_hours": 20}, (3, 24), None),
        ({"method": "linear", "max_hours": 99}, (3, 24), None),
        (None, (3, 4), None),
    ],
)
def test_gaps_are_filled_only_by_the_users_rule_and_marked(tmp_path, fill, hole, due):
    write_portfolio(tmp_path, **TWO_LAKES, inputs={"prices": {"fill": fill}})
    rows = [(time, n) for n, time in enumerate(stamps()) if n not in range(*hole)]
    write_csv(tmp_path / "inputs/prices/a.csv", "time,price_eur_mwh", rows)
    if due is None:
        with pytest.raises(HeadraceError, match="missing from 2025-01-06T"):
            day_of(tmp_path, "prices")
    else:
        day = day_of(tmp_path, "prices")
        assert day["value"][2:6].tolist() == approx(due)
        assert day.index[day["filled"]].tolist() == list(range(*hole))


def test_times_without_a_zone_are_the_markets_with_a_warning_unless_stated(tmp_path):
    small_project(tmp_path, days=1)
    rows = [(time[:16], n) for n, time in enumerate(stamps(DAY.replace(day=5), 2))]
    write_csv(tmp_path / "inputs/prices/prices.csv", "time,price_eur_mwh", rows)
    assert "read as Europe/Paris" in succeeds("check", tmp_path).err
    assert first_values(tmp_path, "prices") == {"FR": 24}
    write_portfolio(
        tmp_path, **TWO_LAKES, inputs={"prices": {"files": [{"file": "*", "timezone": "UTC"}]}}
    )
    assert first_values(tmp_path, "prices") == {"FR": 23}


def test_nve_daily_means_cover_the_day_around_their_stamp(tmp_path):
    small_project(tmp_path)
    days = [{"time": f"2025-01-0{n}T11:00:00Z", "value": n} for n in (5, 6, 7)]
    series = {"stationId": "1.2.0", "parameter": 1001, "unit": "m³/s", "observations": days}
    write(
        tmp_path / "inputs/inflows/inflows.csv", json.dumps({"apiVersion": "1.0", "data": [series]})
    )
    assert day_of(tmp_path, "inflows")["value"].tolist() == [6] * 24


@pytest.mark.slow
def test_a_run_parses_each_file_once(tmp_path, monkeypatch):
    parsed, parse = [], parsing.tables_in
    monkeypatch.setattr(parsing, "tables_in", lambda *a: parsed.append(a[1]) or parse(*a))
    run_and_audit(small_project(tmp_path, days=3))
    assert parsed == ["inputs/prices/prices.csv", "inputs/inflows/inflows.csv"]


def test_after_a_change_of_zone_the_folder_serves_both(tmp_path):
    for zone, price in (("FR", 1), ("NL", 2)):
        price_file(tmp_path, f"{zone}.csv", f"{zone},{price}", heading="zone,price_eur_mwh")
    for zone, price in (("FR", 1), ("NL", 2)):
        write_portfolio(tmp_path, {"zone": zone}, **TWO_LAKES)
        assert first_values(tmp_path, "prices") == {zone: price}
    write_portfolio(tmp_path, {"zone": "BE"}, **TWO_LAKES)
    with pytest.raises(HeadraceError, match="another zone, 'FR'"):
        day_of(tmp_path, "prices")


@pytest.mark.parametrize(
    ("series", "expected"),
    [
        ({}, {"surplus": 30, "shortfall": 200}),
        (
            {"surplus": "- Imbalance Price [EUR/MWh] - SCA|FR", "shortfall": "+ imbalance price"},
            {"surplus": 200, "shortfall": 30},
        ),
    ],
)
def test_imbalance_prices_are_told_apart_by_their_sign(tmp_path, series, expected):
    rules = [{"file": "a.csv", "series": name, "to": to} for to, name in series.items()]
    write_portfolio(tmp_path, **TWO_LAKES, inputs={"imbalance_prices": {"files": rules}})
    heading = "time,+ Imbalance Price [EUR/MWh] - SCA|FR,- Imbalance Price [EUR/MWh] - SCA|FR"
    write_csv(tmp_path / "inputs/imbalance_prices/a.csv", heading, [(t, 30, 200) for t in stamps()])
    assert first_values(tmp_path, "imbalance_prices") == expected
