"""warehouse.duckdb: views over the Parquet files.

Runs never need to write to it, so they go on while an analyst holds it open.
"""

import hashlib
import re
import tempfile
from functools import cache, lru_cache
from pathlib import Path
from string import Template

import duckdb

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.store.columns import COLUMNS
from pipeline.store.files import is_read_only, write_atomically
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


def _pattern(folder: Path) -> str:
    return _quoted(re.sub(r"[\[*?]", r"[\g<0>]", folder.as_posix()) + "/*.parquet")


def view_script(data: Path, blank_data: Path | None = None) -> str:
    """`data` is absolute, so that the views work from any working directory.

    A table that has no file is read from `blank_data`.
    """

    def files(table: str, query: str) -> str:
        """The day comes from the file's name, so that a filter on it opens no other file.

        Columns are listed, so that those which an older file lacks come out empty.
        """
        folder = data / table
        if blank_data and not any(folder.glob("*.parquet")):
            folder = blank_data / table
        path = _pattern(folder)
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
    """Writes the views if they are missing, outdated or moved. False if that cannot be done now.

    In place, because analysts may keep tables of their own there.
    """
    path, stamp = _warehouse_file(project_folder), project_folder / "data" / "views.sha256"
    check_format(project_folder / "data")
    script, digest = _script_and_digest((project_folder / "data").resolve())
    if path.exists() and stamp.exists() and stamp.read_bytes() == digest:
        return True
    if _is_read_only(project_folder):
        return False
    _write_schemas(project_folder / "data")
    if _has_backslash(project_folder):
        log.warning(
            f"{path}: DuckDB cannot open a path with a backslash. Use headrace query, or rename "
            "the folder."
        )
        return False
    try:
        _write_views(path, script)
    except duckdb.Error as error:
        log.warning(
            f"{path}: its views could not be renewed ({str(error).splitlines()[0]}). "
            "Close other programs that have it open, and run any headrace command."
        )
        return False
    write_atomically(stamp, digest)
    return True


@lru_cache(maxsize=16)
def _script_and_digest(data: Path) -> tuple[str, bytes]:
    """Every step asks, and both follow from the path alone."""
    script = view_script(data)
    return script, hashlib.sha256(script.encode()).hexdigest().encode()


def _write_views(path: Path, script: str) -> None:
    if "?" not in str(path):
        with duckdb.connect(path) as connection:
            connection.execute(f"BEGIN;\n{script};\nCOMMIT")
        return
    # DuckDB can read such a file but not write it: it takes the rest of the path for a URL's query.
    with tempfile.TemporaryDirectory(prefix="headrace-") as folder:
        copy = Path(folder) / path.name
        if path.exists():
            copy.write_bytes(path.read_bytes())
        with duckdb.connect(copy) as connection:
            connection.execute(script)
        write_atomically(path, copy.read_bytes())


def _warehouse_file(project_folder: Path) -> Path:
    """In full, or DuckDB would take a folder such as s3:plants for an address."""
    return project_folder.resolve() / "warehouse.duckdb"


def _has_backslash(folder: Path) -> bool:
    """Which DuckDB reads as a separator, on any system."""
    return "\\" in folder.resolve().as_posix()


def _is_read_only(project_folder: Path) -> bool:
    return is_read_only(project_folder) or is_read_only(project_folder / "data")


def _write_schemas(data: Path) -> None:
    # Here, so that a query on a sound warehouse does not wait for pandas to load.
    from pipeline.store.store import Store

    Store(data).write_schemas()


@cache
def _scratch() -> tempfile.TemporaryDirectory:
    """Lasts as long as the process."""
    return tempfile.TemporaryDirectory(prefix="headrace-")


def _script_in_memory(project_folder: Path) -> str:
    data = (project_folder / "data").resolve()
    if not (_is_read_only(project_folder) or _has_backslash(data)):
        return view_script(data)
    # The project may lack the files without rows, which are then made elsewhere.
    scratch = Path(tempfile.mkdtemp(dir=_scratch().name))
    _write_schemas(scratch / "blank")
    if _has_backslash(data):
        (link := scratch / "data").symlink_to(data, target_is_directory=True)
        return view_script(link, scratch / "blank")
    return view_script(data, scratch / "blank")


def connect(project_folder: Path) -> duckdb.DuckDBPyConnection:
    """Read-only. If the file is in use or cannot be renewed, the same views are made in memory."""
    connection = None
    if refresh_warehouse(project_folder):
        try:
            connection = duckdb.connect(_warehouse_file(project_folder), read_only=True)
        except duckdb.Error:
            connection = None
    try:
        if connection is None:
            connection = duckdb.connect()
            connection.execute(_script_in_memory(project_folder))
    except duckdb.Error as error:
        raise HeadraceError(f"{project_folder / 'data'}: cannot be read. {error}") from None
    connection.execute("SET TimeZone = 'UTC'")
    return connection
