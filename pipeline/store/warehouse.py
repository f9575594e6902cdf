"""warehouse.duckdb: views over the Parquet files.

Runs never need to write to it, so they go on while an analyst holds it open.
"""

import hashlib
import re
from pathlib import Path
from string import Template

import duckdb

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.store.columns import COLUMNS
from pipeline.store.files import write_atomically
from pipeline.store.schema import INPUT_TABLES, RESULT_TABLES, SENDING, SETTLEMENT_TABLES, VIEWS
from pipeline.store.version import check_format

_PACKAGED = Path(__file__).parent / "sql"
SQL_FOLDER = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "sql"


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _file_columns(table: str, query: str) -> dict[str, str]:
    """Of a file that holds whole tables in its cells, those that the query names."""
    if table in INPUT_TABLES:
        return {
            name: COLUMNS[name].sql_type for name in (*INPUT_TABLES[table].columns, "lookahead")
        }
    words = set(re.findall(r"\w+", query))
    return {
        name: "STRUCT({})[]".format(
            ", ".join(f'"{c}" {COLUMNS[c].sql_type}' for c in relation.columns)
        )
        for name, relation in (
            SETTLEMENT_TABLES if table == "settlements" else RESULT_TABLES | {"sending": SENDING}
        ).items()
        if name in words
    }


def view_script(project_folder: Path) -> str:
    """Paths are absolute, so that the views work from any working directory."""
    data = re.sub(r"[\[*?]", r"[\g<0>]", (project_folder / "data").resolve().as_posix())

    def files(table: str, query: str) -> str:
        """The day comes from the file's name, so that a filter on it opens no other file.

        Columns are listed, so that those which an older file lacks come out empty.
        """
        path = _quoted(f"{data}/{table}/*.parquet")
        if table in ("backtest", "stale"):
            return f"read_parquet({path}, union_by_name = true, hive_partitioning = false)"
        columns = ", ".join(
            f"'{name}': {{name: '{name}', type: '{sql_type}', default_value: NULL}}"
            for name, sql_type in _file_columns(table, query).items()
        )
        return (
            "(SELECT try_cast(left(parse_filename(filename), 10) AS DATE) AS delivery_date, "
            f"* EXCLUDE (filename) FROM read_parquet({path}, filename = true, "
            f"hive_partitioning = false, schema = MAP {{{columns}}}))"
        )

    statements = []
    for name, relation in VIEWS.items():
        query = Template(text := (SQL_FOLDER / "views" / f"{name}.sql").read_text(encoding="utf-8"))
        query_text = query.substitute(
            {table: files(table, text) for table in query.get_identifiers()}
        )
        statements += [
            f"CREATE OR REPLACE VIEW {name} AS\n{query_text}",
            f"COMMENT ON VIEW {name} IS {_quoted(relation.meaning)}",
            *(
                f"COMMENT ON COLUMN {name}.{column} IS {_quoted(COLUMNS[column].meaning)}"
                for column in ("delivery_date", *relation.columns)
            ),
        ]
    return ";\n".join(statements)


def refresh_warehouse(project_folder: Path) -> bool:
    """Writes the views if they are missing, outdated or moved. False if the file is in use.

    In place, because analysts may keep tables of their own there.
    """
    path, stamp = project_folder / "warehouse.duckdb", project_folder / "data" / "views.sha256"
    check_format(project_folder / "data")
    script = view_script(project_folder)
    digest = hashlib.sha256(script.encode()).hexdigest().encode()
    if path.exists() and stamp.exists() and stamp.read_bytes() == digest:
        return True
    # Here, so that a query on a sound warehouse does not wait for pandas to load.
    from pipeline.store.store import Store

    Store(project_folder / "data").write_schemas()
    try:
        with duckdb.connect(path) as connection:
            connection.execute(f"BEGIN;\n{script};\nCOMMIT")
    except duckdb.Error as error:
        log.warning(
            f"{path}: its views could not be renewed ({str(error).splitlines()[0]}). "
            "Close other programs that have it open, and run any headrace command."
        )
        return False
    write_atomically(stamp, digest)
    return True


def connect(project_folder: Path) -> duckdb.DuckDBPyConnection:
    """Read-only. While another program holds the file, the same views are made in memory."""
    connection = None
    if refresh_warehouse(project_folder):
        try:
            connection = duckdb.connect(project_folder / "warehouse.duckdb", read_only=True)
        except duckdb.Error:
            connection = None
    try:
        if connection is None:
            connection = duckdb.connect()
            connection.execute(view_script(project_folder))
    except duckdb.Error as error:
        raise HeadraceError(f"{project_folder / 'data'}: cannot be read. {error}") from None
    connection.execute("SET TimeZone = 'UTC'")
    return connection
