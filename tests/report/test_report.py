"""Each example's report is opened where that example is run; here are the rest."""

import openpyxl
import pytest

from pipeline.report.reasons import reasons
from tests.support.browser import read_report
from tests.support.plans import DAY, audited_plan, farm, inputs_for, lake, plant, portfolio
from tests.support.projects import fails, run_and_audit, small_project, succeeds, write_portfolio


def test_names_stay_text_and_a_changed_bid_is_told(tmp_path):
    name = "</script><img src=x onerror=alert(1)> $a %{x}"
    small_project(tmp_path, 1, hydro_plants={name: plant("lake"), "=1+1": plant("lake")})
    run_and_audit(tmp_path)
    write_portfolio(
        tmp_path,
        reservoirs={"lake": lake(1000, 500)},
        hydro_plants={name: plant("lake"), "=1+1": plant("lake", power_mw=(0, 7))},
    )
    run_and_audit(tmp_path, "--from", DAY)
    text = read_report(tmp_path)
    assert text.count(name) >= 3
    assert "3,400 EUR" in text
    assert (
        "changed in 4 intervals, most at 08:00 by -3.0 MW. The planned profit changed by -600 EUR"
        in text
    )

    succeeds("report", tmp_path, "--out", tmp_path / "day.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "day.xlsx")["plant_profits"]
    assert [(row[1].value, row[1].data_type, row[-1].value) for row in sheet][1:] == [
        (name, "s", 2000),
        ("=1+1", "s", 1400),
    ]
    assert ".html or .xlsx" in fails("report", tmp_path, "--out", tmp_path / "day.pdf")
    assert "no result for 2025-02-01" in fails("report", tmp_path, "--from", "2025-02-01")


@pytest.mark.slow
def test_many_days_are_shown_as_daily_means(tmp_path, monkeypatch):
    limits = {"lake": lake(1000, 500, min_hm3={"by_date": {"01-01": 0.1, "01-10": 0.2}})}
    run_and_audit(small_project(tmp_path, 17, reservoirs=limits))
    text = read_report(tmp_path)
    assert "as daily means" in text
    assert "34,000 EUR" in text
    monkeypatch.setattr("pipeline.report.span._MOST_DAYS_BY_DAY", 16)
    succeeds("report", tmp_path)
    # Two whole weeks and three days, at 2,000 EUR a day.
    assert '"y":[14000.0,14000.0,6000.0]' in (tmp_path / "report.html").read_text("utf-8")


GAS = {"min_mw": 10, "max_mw": 10, "cost_eur_mwh": 40, "start_cost_eur_by_hours_off": {1: 500}}


@pytest.mark.parametrize(
    ("sections", "prices", "sentence"),
    [
        (
            {"thermal_units": {"Gas": GAS}},
            [20, 35],
            "Gas is off all day: the price, at most 35.00 EUR/MWh, does not cover its running cost of 40.00.",
        ),
        (
            {"thermal_units": {"Gas": GAS}},
            [20, 70],
            "Gas is off all day: its best run would earn 300 EUR, and a start costs 500 or more.",
        ),
        (
            {"thermal_units": {"Gas": GAS}},
            [99, 30, 99],
            "Gas runs at a loss of 100 EUR from 01:00 to 02:00: a new start would cost 500 EUR.",
        ),
        (
            {"wind_farms": {"W": farm()}},
            [-5, 30],
            "W gives up 30.0 MWh from 00:00 to 01:00: the price is 0 or less.",
        ),
        (
            {"wind_farms": {"W": farm()}, "market": {"max_sale_mw": 20}},
            [10, 30],
            "The sale limit binds all day. Each further MW would earn 40 EUR.",
        ),
        (
            {"reservoirs": {"pond": lake(2, 0)}, "hydro_plants": {"Dam": plant("pond")}},
            [20, 50],
            "Reservoir pond is full from 00:00 to 01:00. Each further HE of room would earn 30.00 EUR within the day.",
        ),
    ],
)
def test_reasons(sections, prices, sentence):
    fleet = portfolio(**sections)
    inputs = inputs_for(fleet, prices, {"pond": 5}, {"W": 30})
    assert sentence in reasons(fleet, inputs, audited_plan(fleet, inputs))
