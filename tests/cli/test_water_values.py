"""Seasonal and given water values in a project, from the input files to the views."""

from datetime import date, timedelta

import numpy as np
import pytest

from tests.support.plans import DAY, battery, plant
from tests.support.projects import (
    ROOT,
    column,
    fails,
    query,
    run_and_audit,
    stamps,
    succeeds,
    write,
    write_csv,
    write_portfolio,
)

VALUES = "SELECT reservoir, volume_hm3, value_eur_he FROM water_values WHERE delivery_date = '{}'"
LAKE = {"reservoirs": {"lake": {"max_hm3": 40, "initial_hm3": 20}}}
LAKE["hydro_plants"] = {"Dam": plant("lake", (0, 10), (0, 20))}
CASCADE = {
    "reservoirs": LAKE["reservoirs"] | {"pond": {"max_hm3": 0.2, "initial_hm3": 0.1}},
    "hydro_plants": {
        "Dam": plant("lake", (0, 10), (0, 20), to="pond", delay_minutes=180),
        "Mill": plant("pond", (4, 15), (4, 15)),
    },
}


def river_project(folder, river=LAKE, years=6, scrambled_from=date.max, planning=None, **more):
    """Synthetic flows that peak in June, and prices that peak by day. DAY is a Monday."""
    write_portfolio(
        folder, planning={"future_price_eur_mwh": "seasonal"} | (planning or {}), **river | more
    )
    random, other = np.random.default_rng(1), np.random.default_rng(2)

    def scrambled(day, value):
        return round(value * (other.uniform(0.2, 3) if str(day) >= str(scrambled_from) else 1), 2)

    days = [DAY + timedelta(n) for n in range(-365 * years, 30)]
    melts = np.exp(-(((np.array([d.timetuple().tm_yday for d in days]) - 165) / 40) ** 2))
    flows_m3s = (0.5 + 8 * melts) * random.lognormal(0, 0.3, len(days))
    for share, name in zip((1, 0.1), river["reservoirs"], strict=False):
        rows = [(d, name, scrambled(d, share * q)) for d, q in zip(days, flows_m3s, strict=True)]
        write_csv(folder / f"inputs/inflows/{name}.csv", "date,reservoir,flow_m3s", rows)
    rows = [
        (time, scrambled(time[:10], 40 + 30 * ("08" <= time[11:13] < "20") + random.normal(0, 5)))
        for time in stamps(DAY - timedelta(60), 90)
    ]
    write_csv(folder / "inputs/prices/prices.csv", "time,price_eur_mwh", rows)
    return folder


def forwards(folder, issued, price):
    rows = [(issued, year, price) for year in ("Cal-25", "Cal-26")]
    write_csv(folder / f"inputs/forward_prices/{issued}.csv", "issued,product,price_eur_mwh", rows)


def values(folder, day=DAY):
    return query(folder, VALUES.format(day))


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    folder = river_project(tmp_path_factory.mktemp("lake"))
    return folder, run_and_audit(folder, "--from", DAY, "--to", DAY + timedelta(7))


def test_values_are_renewed_each_monday_and_say_how_far_they_converged(week):
    folder, said = week
    rows = query(folder, "SELECT renewed_for, converged FROM water_value_renewals ORDER BY 1")
    assert rows == [(DAY, True)] * 7 + [(DAY + timedelta(7), True)]
    assert (said.out + said.err).count("Renewing") == 2


def test_water_is_worth_less_the_more_there_is_and_no_more_than_it_can_fetch(week):
    eur_mwh = column(
        week[0], f"SELECT value_eur_mwh FROM water_values WHERE delivery_date = '{DAY}'"
    )
    assert len(eur_mwh) == 21
    assert np.all(np.diff(eur_mwh) <= 1e-9)
    assert 95 > eur_mwh[0] > eur_mwh[-1] > 25


def test_the_plant_runs_when_the_price_is_above_the_waters_value(week):
    rows = query(
        week[0],
        "SELECT price_eur_mwh - water_value_eur_he / 2, release_m3s "
        "FROM positions JOIN reservoir_levels USING (start_utc)",
    )
    assert {round(m3s) for margin, m3s in rows if margin > 0.01} == {10}
    assert {round(m3s) for margin, m3s in rows if margin < -0.01} == {0}


@pytest.mark.parametrize("prices", ["actual", pytest.param("forecast", marks=pytest.mark.slow)])
def test_scrambling_the_future_changes_no_water_value(week, tmp_path, prices):
    folder = river_project(tmp_path, scrambled_from=DAY, planning={"prices": prices})
    forwards(folder, DAY, 500)
    sunday = DAY + timedelta(6)
    run_and_audit(folder, "--from", DAY, "--to", sunday)
    for day in (DAY, sunday):
        assert values(folder, day) == values(week[0], day)


@pytest.mark.slow
def test_a_forward_curve_raises_the_values_and_makes_a_stored_day_stale(tmp_path):
    folder = river_project(tmp_path)
    succeeds("run", folder, "--from", DAY)
    before = values(folder)
    forwards(folder, DAY - timedelta(3), 200)
    assert "the inputs of its water values have changed" in succeeds("check", folder).err
    run_and_audit(folder, "--stale")
    assert values(folder)[10][2] > 2.5 * before[10][2]
    assert "stale" not in succeeds("check", folder).err


@pytest.mark.slow
def test_a_later_run_uses_the_weeks_values_unless_they_are_damaged(tmp_path):
    folder = river_project(tmp_path)
    succeeds("run", folder, "--from", DAY)
    said = succeeds("run", folder, "--from", DAY + timedelta(1))
    assert "Renewing" not in said.out + said.err
    write(folder / f"data/water_weeks/{DAY}.parquet", "broken")
    said = run_and_audit(folder, "--from", DAY + timedelta(2))
    assert "Renewing" in said.out + said.err


@pytest.mark.parametrize("command", [["check"], ["run", "--from", DAY]])
def test_too_little_history_says_what_is_needed(tmp_path, command):
    message = fails(command[0], river_project(tmp_path, years=1), *command[1:])
    assert "inputs/inflows/" in message
    assert "years" in message


def test_a_river_is_valued_as_a_whole(tmp_path):
    pond = CASCADE["reservoirs"]["pond"] | {"water_value_eur_he": 3}
    river_project(tmp_path, CASCADE, reservoirs=LAKE["reservoirs"] | {"pond": pond})
    assert "reservoirs.pond: it shares a river with lake" in fails("check", tmp_path)


@pytest.mark.slow
def test_a_cascade_with_a_battery_is_bid_cleared_and_re_planned(tmp_path):
    folder = river_project(
        tmp_path, CASCADE, planning={"prices": "forecast"}, batteries={"Cell": battery()}
    )
    run_and_audit(folder, "--from", DAY, "--to", DAY + timedelta(1))
    sql = f"SELECT profit_eur, lookahead_hours FROM daily_results WHERE delivery_date = '{DAY}'"
    cleared = query(folder, sql)
    said = succeeds("replan", folder, "--at", f"{DAY}T13:00")
    succeeds("audit", folder)
    assert "Renewing" not in said.out + said.err
    assert query(folder, sql) == [pytest.approx(cleared[0], abs=20)]
    assert cleared[0][1] == 168


@pytest.mark.slow
def test_a_cascades_cuts_give_the_same_day_in_another_project(tmp_path):
    planning = {"lookahead_hours": 168, "detail_hours": 0}
    first = river_project(tmp_path / "seasonal", CASCADE, planning=planning)
    other = river_project(
        tmp_path / "given", CASCADE, planning=planning | {"future_price_eur_mwh": "given"}
    )
    run_and_audit(first, "--from", DAY)
    manual = (ROOT / "docs/water-inputs.md").read_text(encoding="utf-8")
    sql = manual.partition("```sql")[2].partition("```")[0]
    write(other / "inputs/water_values/cuts.csv", succeeds("query", first, sql, "--csv").out)
    run_and_audit(other, "--from", DAY)
    sql = "SELECT horizon_value_eur FROM daily_results"
    assert column(other, sql) == pytest.approx(column(first, sql), abs=20)


def given_project(folder, rows, river=LAKE):
    river_project(folder, river, years=0, planning={"future_price_eur_mwh": "given"})
    write_csv(folder / "inputs/water_values/t.csv", "date,reservoir,volume_hm3,value_eur", rows)
    return folder


def test_a_given_table_is_interpolated_between_its_dates(tmp_path):
    """36 hm3 are 10,000 HE, so an HE is worth 100 EUR as DAY opens, and 140 four days later."""
    rows = [(DAY, "lake", 0, 0), (DAY, "lake", 36, 1e6)]
    rows += [(DAY + timedelta(4), "lake", 0, 0), (DAY + timedelta(4), "lake", 36, 1.4e6)]
    run_and_audit(given_project(tmp_path, rows), "--from", DAY, "--to", DAY + timedelta(1))
    sql = "SELECT avg(water_value_eur_he) FROM reservoir_levels GROUP BY delivery_date ORDER BY 1"
    assert column(tmp_path, sql) == pytest.approx([110, 120])


@pytest.mark.parametrize("command", [["check"], ["run", "--from", DAY]])
@pytest.mark.parametrize(
    ("day", "river", "said"),
    [(DAY - timedelta(15), LAKE, "over 14 days from them"), (DAY, CASCADE, "no file has pond")],
)
def test_given_values_must_cover_the_day_and_the_river(tmp_path, command, day, river, said):
    given_project(tmp_path, [(day, "lake", 0, 0), (day, "lake", 36, 1e6)], river)
    assert said in fails(command[0], tmp_path, *command[1:])


@pytest.mark.parametrize(("scale", "warns"), [(10, True), (1.2, False)])
def test_measured_inflows_at_another_scale_bring_a_warning(tmp_path, scale, warns):
    folder = river_project(tmp_path)
    _, *lines = (folder / "inputs/inflows/lake.csv").read_text().split()
    rows = [(day, name, scale * float(m3s)) for day, name, m3s in (one.split(",") for one in lines)]
    write_csv(folder / "inputs/measured_inflows/lake.csv", "date,reservoir,flow_m3s", rows[:400])
    said = run_and_audit(folder, "--from", DAY)
    assert ("inputs.measured_inflows.files" in said.err) == warns
