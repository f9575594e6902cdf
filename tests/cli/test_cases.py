"""Whole runs on cases whose answers come from elsewhere."""

import json
import shutil
from datetime import date

import pytest
from pytest import approx

from pipeline.examples.synthetic import Synthetic
from tests.support.projects import (
    ROOT,
    SHARED,
    column,
    needs_shared,
    query,
    run_and_audit,
    succeeds,
    write,
)

CASES = ["hybrid-2015", "branched-2024-03-31", "branched-2024-06-15", "branched-2024-10-27"]


@needs_shared
@pytest.mark.parametrize("case", CASES)
def test_a_case_reaches_its_reference_optimum(tmp_path, case):
    source = SHARED / "cases" / case
    for path in source.rglob("*.*"):
        write(tmp_path / path.relative_to(source), path.read_bytes())
    due = json.loads((source / "expected.json").read_text())
    run_and_audit(tmp_path)
    ((status, worth_eur, gap_eur),) = query(
        tmp_path, "SELECT status, profit_eur + end_water_value_eur, gap_eur FROM daily_results"
    )
    assert (status, worth_eur) == ("optimal", approx(due["profit_plus_water_eur"], abs=10))
    assert gap_eur <= 10
    assert column(tmp_path, "SELECT count(*) FROM bids") == [2 * due["intervals"]]
    wind_mwh = column(tmp_path, "SELECT sum(power_mw * minutes / 60) FROM wind_power_expected")
    assert wind_mwh == approx([due["wind_expected_mwh"]], abs=1e-3)


def test_the_papers_statements_hold(tmp_path):
    succeeds("init", tmp_path, "--example", "hybrid")
    run_and_audit(tmp_path, "--from", "2015-04-01")

    def hours(view, where):
        return column(
            tmp_path, f"SELECT DISTINCT hour(start_local) + 1 FROM {view} WHERE {where} ORDER BY 1"
        )

    def power_in_hour_5(kind):
        return column(
            tmp_path,
            f"SELECT sum(power_mw) FROM schedule WHERE kind = '{kind}' AND hour(start_local) = 4",
        )

    assert hours("schedule", "plant = 'TPP1' AND power_mw = 0") == [3, 4, 5]
    assert hours("schedule", "plant = 'TPP3' AND power_mw > 0") == [8, 9, 10, 11, 12]
    assert (power_in_hour_5("thermal"), power_in_hour_5("pump")) == ([160], [-420])
    assert hours("bids", "volume_mw < 0") == [3, 4, 5]
    # All night; the optimum also pumps in the afternoon's cheapest hour.
    assert hours("schedule", "kind = 'pump' AND running") == [1, 2, 3, 4, 5, 6, 18]
    assert {9, 10} <= set(hours("schedule", "plant = 'PSHPP' AND power_mw > 0"))
    # The figure of a separate MILP. The paper's own is 1,002,821 EUR.
    assert column(tmp_path, "SELECT profit_eur FROM daily_results") == approx([966_209], abs=10)


@needs_shared
def test_a_month_of_real_french_prices_with_a_clock_change(tmp_path):
    text = (ROOT / "pipeline/examples/hybrid/portfolio.yaml").read_text(encoding="utf-8")
    write(tmp_path / "portfolio.yaml", text.replace("2015-04-01", "2024-10-01"))
    (tmp_path / "inputs/prices").mkdir(parents=True)
    shutil.copy(SHARED / "data/prices/smard_de_2024_hour.csv", tmp_path / "inputs/prices")
    made_up = Synthetic(date(2024, 10, 1), 31, "Europe/Paris", seed=3)
    wind = made_up.wind(dict.fromkeys(["WP1", "WP2", "WP3", "WP4"], 9))
    inflows = made_up.inflows({"varazdin": 300, "cakovec": 2, "dubrava": 3, "capljina": 14})
    write(tmp_path / "inputs/wind/wind.csv", wind.to_csv(index=False))
    write(tmp_path / "inputs/inflows/inflows.csv", inflows.to_csv(index=False))
    run_and_audit(tmp_path)

    assert column(tmp_path, "SELECT count(DISTINCT start_utc) FROM bids") == [31 * 24 + 1]
    doubled = (
        "SELECT price_eur_mwh FROM prices WHERE start_local = '2024-10-27 02:00' ORDER BY start_utc"
    )
    assert column(tmp_path, doubled) == [82.23, 80.43]
    # The middle reservoir's balance over the stitched month, from the views alone.
    worst_he = column(
        tmp_path,
        """
        WITH released AS (FROM reservoir_levels),
        balance AS (
            SELECT own.volume_he - 5.25e6 / 3600 - sum(
                flow_m3s + coalesce(above.release_m3s, 250) - own.release_m3s
            ) OVER (ORDER BY own.start_utc) AS error_he
            FROM released own JOIN inflows USING (start_utc, reservoir)
            LEFT JOIN released above
              ON above.reservoir = 'varazdin' AND above.start_utc = own.start_utc - INTERVAL 2 HOUR
            WHERE own.reservoir = 'cakovec'
        )
        SELECT max(abs(error_he)) FROM balance
        """,
    )
    assert worst_he == approx([0], abs=1e-3)
