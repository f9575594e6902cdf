"""headrace query"""

import sys
from csv import writer
from pathlib import Path
from typing import Any

import duckdb
from tabulate import tabulate

from pipeline.basics.errors import HeadraceError
from pipeline.project.layout import portfolio_file
from pipeline.store.warehouse import connect

_BATCH_ROWS = 10_000


def main(folder: Path, sql: str, csv: bool) -> None:
    portfolio_file(folder)
    try:
        with connect(folder) as connection:
            cursor = connection.execute(sql)
            if cursor is not None and cursor.description:
                headings = [column[0] for column in cursor.description]
                (_print_csv if csv else _print_table)(headings, cursor)
    except duckdb.Error as error:
        remedy = f'To list the views: headrace query {folder} "SHOW TABLES"'
        if ".parquet" in str(error):
            remedy = f"To find and mend a damaged file: headrace check {folder}"
        raise HeadraceError(f"{error}\n{remedy}") from None


def _print_csv(headings: list[str], cursor: Any) -> None:
    output = writer(sys.stdout, lineterminator="\n")
    output.writerow(headings)
    while rows := cursor.fetchmany(_BATCH_ROWS):
        output.writerows([[str(v).lower() if isinstance(v, bool) else v for v in r] for r in rows])


def _print_table(headings: list[str], cursor: Any) -> None:
    rows = cursor.fetchmany(_BATCH_ROWS + 1)
    shown = [[round(v, 4) if isinstance(v, float) else v for v in r] for r in rows[:_BATCH_ROWS]]
    print(tabulate(shown, headings, floatfmt=".15g"))
    if len(rows) > _BATCH_ROWS:
        print(f"Only the first {_BATCH_ROWS:,} rows are shown. Add --csv for all.", file=sys.stderr)
