"""Writes the report in the form that its file's name asks for."""

from datetime import date
from pathlib import Path

from pipeline.basics.errors import HeadraceError
from pipeline.basics.spreadsheets import workbook_bytes
from pipeline.project.project import Project
from pipeline.report.page import page
from pipeline.report.span import Span
from pipeline.store.files import write_atomically
from pipeline.store.warehouse import connect

_SHEETS = """daily_results profits plant_profits positions schedule bids block_orders
reservoir_levels battery_levels wind_power_expected reserves breaches scenario_profits line_flows
redispatch imbalances backtest provenance"""
_EXCEL_ROWS = 1_048_575


def write_report(project: Project, days: list[date], path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm", ".xlsx"):
        raise HeadraceError(f"{path}: a report is a page or a workbook. End it in .html or .xlsx.")
    with connect(project.folder) as connection:
        span = Span(project, connection, days)
        write_atomically(
            path, _workbook(span) if path.suffix.lower() == ".xlsx" else page(span).encode()
        )


def _workbook(span: Span) -> bytes:
    sheets = {}
    for view in _SHEETS.split():
        rows = span.rows(f"FROM {view} WHERE $days ORDER BY ALL")
        if len(rows) > _EXCEL_ROWS:
            raise HeadraceError(f"{view} has more rows than a sheet holds. Choose fewer days.")
        # Excel knows no time zones.
        for name in rows.select_dtypes("datetimetz"):
            rows[name] = rows[name].dt.strftime("%Y-%m-%dT%H:%MZ")
        if len(rows):
            sheets[view] = rows.assign(delivery_date=rows["delivery_date"].dt.date)
    return workbook_bytes(sheets)
