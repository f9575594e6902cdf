"""Water values from another tool."""

import json
import re
from datetime import datetime

import pytest

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import show_log
from pipeline.sources.given_water_values import read_given_water_values
from tests.support.plans import HM3_PER_HE, plant, portfolio
from tests.support.projects import ROOT, fails, small_project, succeeds, write

TABLE = "date,reservoir,volume_hm3,value_eur_hm3"
CUTS = "date,cut,reservoir,rhs_eur,value_eur_hm3,reference_hm3"
LEVELS = {"volume_hm3": [0, 18, 36], "level_m": [100, 110, 115]}
# 1 HE in Upper makes 2 + 1 MWh.
RIVERS = {
    "reservoirs": {
        "Upper": {"max_hm3": 36, "initial_hm3": 9, "level_curve": LEVELS},
        "Lower": {"min_hm3": 2, "max_hm3": 10, "initial_hm3": 5},
        "Apart": {"max_hm3": 10, "initial_hm3": 5},
    },
    "hydro_plants": {"A": plant("Upper", power_mw=(0, 20), to="Lower"), "B": plant("Lower")},
}


@pytest.fixture
def read(tmp_path):
    def of_files(*texts):
        for name, text in zip("abc", texts, strict=False):
            lines = text.replace("|", "\n").replace("@", "2025-01-06")
            write(tmp_path / f"inputs/water_values/{name}.csv", lines)
        with show_log():
            return read_given_water_values(tmp_path, portfolio(**RIVERS))

    return of_files


def worth_eur(cuts, *volumes_hm3):
    return min(
        constant + sum(a * hm3 / HM3_PER_HE for a, hm3 in zip(plane, volumes_hm3, strict=True))
        for constant, plane in zip(cuts.constants_eur, cuts.slopes_eur_he, strict=True)
    )


def test_no_folder_and_no_rows(read):
    assert read() == read(TABLE) == []


@pytest.mark.parametrize(
    ("volume", "volumes"),
    [
        ("volume_hm3", (0, 18, 36)),
        ("Volume (Mm³)", (0, 18, 36)),
        ("volume_he", (0, 5000, 10000)),
        ("level_m", (100, 110, 115)),
        ("Fill [%]", ("0%", "50 %", "100%")),
        ("percent_full", (0, 50, 100)),
    ],
)
@pytest.mark.parametrize(
    ("value", "values"),
    [
        ("value_eur_he", (108, 72, 36)),
        ("Water value (€/m³)", (0.03, 0.02, 0.01)),
        ("marginal_value_eur_hm3", (30000, 20000, 10000)),
        ("value_eur_mwh", (36, 24, 12)),
    ],
)
def test_marginal_values_hold_halfway_to_their_neighbours(read, volume, volumes, value, values):
    rows = [f"@,upper,{a},{b}" for a, b in zip(volumes, values, strict=True)]
    (cuts,) = read("|".join([f"date,reservoir,{volume},{value}", *rows[::-1]]))
    assert cuts.reservoirs == ["Upper"]
    # 9 hm3 at 30,000, 18 at 20,000 and 9 at 10,000.
    totals_eur = [worth_eur(cuts, hm3) for hm3 in (0, 9, 18, 36)]
    assert totals_eur == pytest.approx([0, 270_000, 450_000, 720_000])


def test_per_cent_counts_from_the_minimum(read):
    (cuts,) = read("date,reservoir,fill_percent,value_keur|@,Lower,0,0|@,Lower,50,8|@,Lower,100,10")
    assert [worth_eur(cuts, hm3) for hm3 in (2, 6, 8)] == pytest.approx([0, 8000, 9000])


def test_a_row_of_units_and_a_total_are_no_values(read):
    (cuts,) = read("date,reservoir,volume_hm3,value|,-,hm3,EUR/HE|@,Upper,9,50|Total,,9,50")
    assert cuts.slopes_eur_he == [[50]]


def test_the_documented_conversion_of_sddp_jl_cuts(read, tmp_path, monkeypatch, capsys):
    """A future cost of at least 500 - 30 (x1 - 10) - 10 (x2 - 4), after the first week."""
    cut = {
        "intercept": 500,
        "coefficients": {"volume[1]": -30, "volume[2]": -10},
        "state": {"volume[1]": 10, "volume[2]": 4},
    }
    write(tmp_path / "cuts.json", json.dumps([{"node": "1", "single_cuts": [cut]}]))
    page = (ROOT / "docs/water-inputs.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    exec(page.split("```python")[1].split("```")[0], {})
    (cuts,) = read(capsys.readouterr().out)
    assert cuts.at_s == datetime.fromisoformat("2025-01-13T00:00+01:00").timestamp()
    assert worth_eur(cuts, 12, 3) == pytest.approx(-500 + 60 - 10)


def test_a_rise_in_the_views_export_is_levelled(read, capsys):
    rows = "@,Lower,2,50,50|@,Lower,4,55,55|@,Lower,6,20,20|@,Apart,2,0,"
    _, lower = read(f"delivery_date,reservoir,volume_hm3,value_eur_he,value_eur_mwh|{rows}")
    assert lower.slopes_eur_he == [[50], [20]]
    assert "Export the cuts instead" in capsys.readouterr().err


def test_rounding_is_forgiven(read):
    rows = [f"@,Upper,{hm3},{round(hm3 * 100 / 3)}" for hm3 in range(7)]
    (totals,) = read("|".join(["date,reservoir,volume_hm3,value_eur", *rows]))
    assert worth_eur(totals, 3) == pytest.approx(100, abs=1)
    (noisy,) = read(f"{TABLE}|@,Upper,0,1000|@,Upper,9,1000.01")
    assert noisy.slopes_eur_he == [[pytest.approx(3.6)]]


@pytest.mark.parametrize(
    ("heading", "cell", "instant"),
    [
        ("date", "30.03.2025", "2025-03-30T00:00+01:00"),
        ("delivery_date", "2025-03-30", "2025-03-31T00:00+02:00"),
        ("time", "2025-03-30T12:00Z", "2025-03-30T12:00Z"),
    ],
)
def test_a_delivery_date_is_its_days_end(read, heading, cell, instant):
    (cuts,) = read(f"{heading},reservoir,volume_hm3,value_eur_he|{cell},Upper,9,50")
    assert cuts.at_s == datetime.fromisoformat(instant).timestamp()
    assert (cuts.constants_eur, cuts.slopes_eur_he) == ([0], [[50]])


def test_cuts_pass_through_their_references(read):
    rows = "@,1,Lower,,100,4|@,1,Upper,9000,300,10|@,2,Upper,12000,100,30|@,2,Lower,12000,50,6"
    apart, river = read(f"{CUTS}|{rows}|@,1,Apart,70,10,5")
    assert (river.reservoirs, apart.reservoirs) == (["Upper", "Lower"], ["Apart"])
    assert worth_eur(river, 11, 2) == pytest.approx(9000 + 300 - 200)
    assert worth_eur(river, 32, 8) == pytest.approx(12000 + 200 + 100)
    assert worth_eur(apart, 0) == pytest.approx(20)


def test_a_column_may_part_a_river_into_groups(read):
    sets = read(f"{CUTS},group|@,1,Upper,0,300,0,a|@,1,Lower,0,100,0,b")
    assert [cuts.reservoirs for cuts in sets] == [["Lower"], ["Upper"]]


def test_the_last_file_counts_and_dates_are_in_order(read, capsys):
    first, second = read(f"{TABLE}|2025-02-03,Upper,0,30|@,Upper,0,10", f"{TABLE}|@,Upper,0,20")
    assert [worth_eur(first, 1), worth_eur(second, 1)] == pytest.approx([20, 30])
    assert "b.csv differs from 'inputs/water_values/a.csv'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{TABLE}|@,Upper,0,50|@,Upper,9,40|@,Upper,18,41", "line 4: the value rises"),
        (
            "date,reservoir,volume_hm3,value_eur|@,Upper,0,0|@,Upper,9,400|@,Upper,18,900",
            "line 3: this total lies 50 EUR below",
        ),
        ("date,reservoir,volume_hm3,value_eur|@,Upper,9,400", "Give two volumes"),
        (f"{TABLE}|@,Uper,0,50", "line 2: no reservoir 'Uper'. Did you mean 'Upper'?"),
        (f"{TABLE}|@,Upper,0,50|@,Upper,0,40", "line 3: a second, different value"),
        (f"{TABLE}|@,Upper,0,", "line 2: 'value_eur_hm3' has no number"),
        (f"{TABLE}|@,Upper,5000,50", "far outside Upper"),
        (f"{TABLE}|@,Upper,0,-10|@,Upper,9,-20", "may be costs"),
        (f"{TABLE}|@,Upper,0,50|@,Lower,2,9|2025-02-03,Upper,0,50", "those of 'Lower' then"),
        ("date,reservoir,volume_hm3,value|@,Upper,0,50", "no column of values with their unit"),
        ("date,reservoir,volume_hm3,value_nok_mwh|@,Upper,0,50", "no column of values"),
        ("date,reservoir,volume,value_eur_he|@,Upper,0,50", "no column of volumes"),
        ("date,volume_hm3,value_eur_he|@,0,50", "no column of reservoirs"),
        ("reservoir,volume_hm3,value_eur_he|Upper,0,50", "no column of dates"),
        ("date,reservoir,level_m,value_eur_he|@,Upper,120,50", "level_curve that reaches 120 m"),
        ("date,reservoir,level_m,value_eur_he|@,Lower,120,50", "Lower has no level_curve"),
        ("date,reservoir,fill_percent,value_eur_he|@,Upper,0.5,50", "may hold shares"),
        ("date,reservoir,volume_hm3,value_eur_mwh|@,Apart,0,50", "Apart passes no turbine"),
        (f"{CUTS}|@,1,Upper,9,3,0|@,1,Apart,9,1,0", "line 3: Apart and Upper are on different"),
        (f"{CUTS}|@,1,Upper,9,3,0|@,1,Lower,8,1,0", "line 2: this cut has 2 right-hand sides"),
        (f"{CUTS}|@,1,Upper,,3,0", "0 right-hand sides"),
        (f"{CUTS}|@,1,Upper,9,3,0|@,1,Upper,9,2,0", "line 3: a second row for Upper"),
        (f"{CUTS}|@,1,Upper,9,3,0|@,1,Lower,9,1,0|@,2,Upper,9,2,0", "line 4: this cut has no row"),
        (f"{CUTS}|@,1,Upper,9,3,0|@,1,Lower,9,1,0|2025-02-03,1,Upper,9,2,0", "Keep to one group"),
        ("date,cut,reservoir,rhs_eur,value_eur_hm3|@,1,Upper,9,3", "no column of reference"),
        ('[{"node": "1", "single_cuts": []}]', "SDDP.jl's cuts state no dates"),
    ],
)
def test_what_is_unclear_is_refused(read, text, message):
    with pytest.raises(HeadraceError, match=f"inputs/water_values/a.csv.*{re.escape(message)}"):
        read(text)


def test_check_says_what_the_folders_hold_and_that_nothing_uses_them(tmp_path):
    small_project(tmp_path)
    write(tmp_path / "inputs/water_values/a.csv", "date,volume_hm3,value_eur_he\n2025-01-06,1,50")
    quotes = tmp_path / "inputs/forward_prices/a.csv"
    write(quotes, "issued,product,price_eur_mwh\n2025-01-03,Q2-25,50")
    said = succeeds("check", tmp_path)
    assert "1 quotes for 2025-04-01 to 2025-06-30" in said.out
    assert "'lake' from 2025-01-06T00:00+01:00" in said.out
    assert said.err.count(": not used") == 2
    write(quotes, "product,price_eur_mwh\nQ2-25,50")
    assert "when its prices were quoted" in fails("check", tmp_path)
