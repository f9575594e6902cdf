import duckdb
import pyarrow.parquet as pq
import pytest
from pytest import approx

from tests.support.plans import battery, lake
from tests.support.projects import ROOT, column, query, run_and_audit, small_project, succeeds

EXAMPLES = sorted((ROOT / "sql/examples").glob("*.sql"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two days at 50 EUR/MWh from 08:00 to 12:00, and else at 20."""
    gas = {"min_mw": 5, "max_mw": 5, "cost_eur_mwh": 30, "start_cost_eur_by_hours_off": {1: 100}}
    base = {"min_mw": 1, "max_mw": 1, "cost_eur_mwh": 0}
    folder = small_project(
        tmp_path_factory.mktemp("views"),
        reservoirs={"lake": lake(1000, 500), "weir": lake(0, 0, inflow_m3s=1)},
        thermal_units={"Gas": gas, "Base": base},
        batteries={"B": battery(future_price_eur_mwh=0)},
    )
    run_and_audit(folder)
    return folder


@pytest.mark.parametrize(
    ("sql", "due"),
    [
        (
            "SELECT net_mwh, energy_value_eur, cost_eur, profit_eur FROM plant_profits WHERE plant = 'Gas' LIMIT 1",
            (20, 1000, 700, 300),
        ),
        (
            "SELECT day(delivery_date), profit_eur FROM monthly_plant_profits WHERE plant = 'Dam'",
            (1, 4000),
        ),
        (
            "SELECT captured_eur_mwh, baseload_eur_mwh FROM captured_prices WHERE plant = 'Dam' LIMIT 1",
            (50, 25),
        ),
        ("SELECT sum(starts), sum(running_hours) FROM unit_operation WHERE plant = 'Dam'", (2, 8)),
        (
            "SELECT sum(starts), sum(running_hours) FROM unit_operation WHERE plant = 'Base'",
            (1, 48),
        ),
        ("SELECT sum(spill_hm3) FROM spill_and_curtailment", (48 * 0.0036,)),
        ("SELECT sum(margin_eur), count(DISTINCT plant) FROM pump_cycles", (2 * 20 * 30, 1)),
        (
            "SELECT (SELECT sum(profit_eur) FROM plant_profits) - sum(profit_eur) FROM daily_results",
            (0,),
        ),
    ],
)
def test_views_by_hand(folder, sql, due):
    assert query(folder, sql) == [approx(due, abs=1e-6)]


def test_provenance_names_the_files_and_keeps_the_portfolio(folder):
    sources = dict(query(folder, "SELECT DISTINCT origin, sources FROM provenance"))
    assert sources["prices"] == "inputs/prices/prices.csv"
    assert (folder / "data" / sources["portfolio"]).read_bytes() == (
        folder / "portfolio.yaml"
    ).read_bytes()


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_example_queries(folder, path):
    rows = succeeds("query", folder, "--csv", "--", path.read_text()).out.splitlines()[1:]
    assert bool(rows) == (path.stem not in ("sales_at_negative_prices", "forecast_error_by_hour"))


@pytest.mark.slow
def test_a_column_that_an_older_file_lacks_is_empty(tmp_path):
    run_and_audit(small_project(tmp_path))
    path = tmp_path / "data/prices/2025-01-06.parquet"
    pq.write_table(pq.read_table(path).drop_columns("source"), path)
    assert column(tmp_path, "SELECT count(source) FROM prices") == [24]


@pytest.mark.slow
def test_a_query_for_one_day_opens_no_other(tmp_path):
    run_and_audit(small_project(tmp_path, 3))
    (tmp_path / "data/results/2025-01-07.parquet").write_bytes(b"torn")
    assert column(
        tmp_path, "SELECT profit_eur FROM plant_profits WHERE delivery_date = '2025-01-08'"
    ) == [2000]
    with pytest.raises(duckdb.Error, match="2025-01-07"):
        query(tmp_path, "FROM plant_profits")
