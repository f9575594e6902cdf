import csv
import io
from datetime import date
from itertools import pairwise

import pytest
from pytest import approx

from pipeline.examples.synthetic import Synthetic
from tests.support.browser import read_report
from tests.support.plans import DAY, farm
from tests.support.projects import (
    column,
    fails,
    query,
    run_and_audit,
    small_project,
    stamps,
    stored_digest,
    succeeds,
    write,
    write_csv,
)

MEMBERS = "SELECT DISTINCT member, value FROM scenario_members WHERE input = '{}' ORDER BY ALL"


def table(said):
    return list(csv.DictReader(io.StringIO(said.out)))


def with_scenarios(folder, chances=(0.25, 0.75), **uncertainty):
    sources = {"prices": {"source": "files"}, "inflows": {"source": "files"}}
    small_project(folder, 1, uncertainty=sources | uncertainty)
    both = list(zip(("dry", "wet"), chances, (1, 5), strict=True))
    rows = [(t, name, p, value) for name, p, value in both for t in stamps()]
    write_csv(folder / "inputs/inflows/inflows.csv", "time,scenario,probability,flow_m3s", rows)
    write_csv(
        folder / "inputs/prices/prices.csv",
        "time,scenario,probability,price_eur_mwh",
        [(*r[:3], 20 * r[3]) for r in rows],
    )
    return folder


@pytest.mark.parametrize(
    ("options", "chances"),
    [
        ({}, [1 / 16, 3 / 16, 3 / 16, 9 / 16]),
        ({"combine": "paired"}, [0.25, 0.75]),
        ({"reduce_to": 1}, [1]),
        ({"prices": {"source": "files", "reduce_to": 1}}, [0.25, 0.75]),
    ],
)
def test_scenarios_from_files_are_combined_and_reduced(tmp_path, options, chances):
    run_and_audit(with_scenarios(tmp_path, **options))
    assert column(tmp_path, "SELECT probability FROM scenario_profits ORDER BY scenario") == approx(
        chances
    )
    assert query(tmp_path, MEMBERS.format("inflows")) == [("dry", 1), ("wet", 5)]
    expected = column(tmp_path, "SELECT sum(probability * profit_eur) FROM scenario_profits")
    assert column(tmp_path, "SELECT expected_profit_eur FROM daily_results") == approx(expected)
    assert column(tmp_path, "SELECT count(*) FROM scenario_schedule") == [24 * len(chances)]


def test_bad_scenarios_are_named(tmp_path):
    assert "sum to 0.75" in fails("run", with_scenarios(tmp_path, chances=(0.25, 0.5)))
    assert "no scenarios or ensemble members" in fails(
        "run", small_project(tmp_path, uncertainty={"prices": {"source": "files"}})
    )
    assert "0 whole past horizons" in fails(
        "run", small_project(tmp_path, uncertainty={"prices": {"source": "past_days"}})
    )
    assert query(tmp_path, "FROM bids") == []


def test_past_days_as_scenarios(tmp_path):
    small_project(tmp_path, 1, uncertainty={"prices": {"source": "past_days", "count": 2}})
    earlier = [
        (time, int(time[8:10]))
        for time in stamps(date(2025, 1, 1), 5)
        if time[:13] != "2025-01-04T07"
    ]
    write_csv(tmp_path / "inputs/prices/earlier.csv", "time,price_eur_mwh", earlier)
    run_and_audit(tmp_path)
    assert query(tmp_path, MEMBERS.format("prices")) == [("2025-01-03", 3), ("2025-01-05", 5)]


def test_generated_wind_is_seeded_and_follows_the_forecast(tmp_path):
    def members(seed=0, **more):
        wind = {"source": "weibull", "count": 4, **more}
        small_project(
            tmp_path, 1, wind_farms={"W": farm()}, uncertainty={"wind": wind, "seed": seed}
        )
        run_and_audit(tmp_path, "--from", DAY)
        return column(tmp_path, "SELECT value FROM scenario_members ORDER BY start_utc, member")

    made_up = Synthetic(date(2024, 11, 1), 67, "Europe/Paris", seed=0)
    speeds = made_up.weibull_ms(8, 0.9)
    speeds[-24:] = [2] * 12 + [16] * 12
    measured = (speeds * (1 + 0.05 * made_up.wander(0.5)))[:-48]
    write(
        tmp_path / "inputs/wind/forecast.csv",
        made_up.long("site", "speed_ms", {"W": speeds}).to_csv(index=False),
    )
    write_csv(
        tmp_path / "inputs/measured_wind/W.csv",
        "time,speed_ms",
        zip(stamps(date(2024, 11, 1), 65), measured, strict=True),
    )
    first = members()
    assert (max(first[:48]), min(first[48:])) == approx((0, 100), abs=1)
    speeds[-24:] = 8
    write(
        tmp_path / "inputs/wind/forecast.csv",
        made_up.long("site", "speed_ms", {"W": speeds}).to_csv(index=False),
    )
    assert members() == members() != members(seed=1) != members(seed=1, history_days=20)


def test_what_if_changes_any_key_and_leaves_results_alone(tmp_path):
    run_and_audit(small_project(tmp_path))
    before = stored_digest(tmp_path)
    said = succeeds(
        "what-if",
        tmp_path,
        "--csv",
        "--from",
        DAY,
        "--to",
        "2025-01-07",
        "--vary",
        "hydro_plants.Dam.turbines.1.count=1,2",
        "--vary",
        "reservoirs.lake.min_release_m3s=0,99",
    )
    assert [row["expected_profit_eur"] or row["status"] for row in table(said)] == [
        "4000.0",
        "failed",
        "8000.0",
        "failed",
    ]
    assert stored_digest(tmp_path) == before
    assert "Did you mean 'max_hm3'" in fails(
        "what-if", tmp_path, "--vary", "reservoirs.lake.max_hm=1"
    )
    assert "KEY=VALUE" in fails("what-if", tmp_path, "--vary", "reservoirs")


def test_the_vpp_example_and_its_sweep(tmp_path):
    succeeds("init", tmp_path, "--example", "vpp")
    run_and_audit(tmp_path, "--from", "2025-06-02")
    assert query(tmp_path, "SELECT status, lookahead_hours FROM daily_results") == [
        ("optimal", 144)
    ]
    assert column(tmp_path, "SELECT count(*) FROM scenario_profits") == [125]
    assert "Profit in 125 scenarios" in read_report(tmp_path)
    few = ["--vary", "uncertainty.reduce_to=3", "--vary", "planning.gap_eur=1"]
    rows = table(
        succeeds(
            "what-if", tmp_path, "--csv", "--vary", "batteries.Basin.max_mwh=0,20,40,400,800", *few
        )
    )
    values = [float(row["horizon_value_eur"]) for row in rows]
    gains = [later - earlier for earlier, later in pairwise(values)]
    assert gains[0] > gains[1] > 10
    assert gains[-1] == approx(0, abs=2)


def test_the_wind_pumped_example(tmp_path):
    """To a wider gap than the example's own, which the benchmark times."""
    succeeds("init", tmp_path, "--example", "wind-pumped")
    path = tmp_path / "portfolio.yaml"
    write(path, path.read_text("utf-8").replace("gap_eur: 40 ", "gap_eur: 2000 "))
    succeeds("run", tmp_path)
    assert column(tmp_path, "SELECT count(*) FROM scenario_profits") == [330]
    assert "Profit in 330 scenarios" in read_report(tmp_path)
    assert column(
        tmp_path, "SELECT DISTINCT product FROM reserves WHERE reserve_mw > 1 ORDER BY 1"
    ) == ["non-spinning", "spinning"]
    few = ["--vary", "uncertainty.reduce_to=3", "--fresh-samples", "5"]
    (row,) = table(succeeds("what-if", tmp_path, "--csv", *few))
    assert float(row["fresh_value_eur"]) > 0
