import shutil

import duckdb
import pytest

from pipeline.store.schema import VIEWS
from tests.support.analyst import analyst
from tests.support.plans import DAY
from tests.support.projects import column, fails, query, run_and_audit, small_project, succeeds


@pytest.mark.parametrize("read_only", [True, False])
def test_runs_and_queries_go_on_while_an_analyst_is_connected(tmp_path, read_only):
    run_and_audit(small_project(tmp_path), "--from", DAY)
    with analyst(tmp_path, read_only) as days:
        assert days() == 1
        run_and_audit(tmp_path)
        assert days() == 2
        assert (
            succeeds("query", tmp_path, "SELECT count(*) n FROM daily_results", "--csv").out
            == "n\n2\n"
        )


def test_views_have_the_columns_of_the_schema_and_comments_before_any_run(tmp_path):
    succeeds("query", small_project(tmp_path), "SHOW TABLES")
    for name, relation in VIEWS.items():
        assert column(tmp_path, f"DESCRIBE {name}") == ["delivery_date", *relation.columns]
        assert query(tmp_path, f"FROM {name}") == []
    assert query(tmp_path, "FROM duckdb_columns() WHERE NOT internal AND comment IS NULL") == []


def test_a_moved_project_is_mended_and_keeps_an_analysts_tables(tmp_path):
    run_and_audit(small_project(tmp_path / "old"))
    with duckdb.connect(tmp_path / "old/warehouse.duckdb") as connection:
        connection.execute("CREATE TABLE notes AS SELECT 'mine' AS note")
    new = shutil.move(tmp_path / "old", tmp_path / "l'été [1] a=b")
    assert succeeds(
        "query", new, "SELECT note, count(*) FROM notes, bids GROUP BY 1", "--csv"
    ).out.endswith("mine,96\n")
    assert "Catalog Error" in fails("query", new, "FROM nothing")


def test_a_newer_format_and_a_damaged_day_are_named(tmp_path):
    run_and_audit(small_project(tmp_path), "--from", DAY)
    (tmp_path / "data/results/2025-01-06.parquet").write_bytes(b"PAR1 torn")
    assert "2025-01-06.parquet is damaged" in succeeds("run", tmp_path, "--from", "2025-01-07").err
    (tmp_path / "data/format.json").write_text('{"format": 99}')
    for arguments in (["run", tmp_path], ["query", tmp_path, "FROM bids"]):
        assert "Upgrade Headrace" in fails(*arguments)
