"""Tables for a spreadsheet, in which users' names stay text and never become formulas."""

import io

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def csv_bytes(frame: pd.DataFrame) -> bytes:
    def guarded(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell

    return frame.map(guarded).to_csv(index=False, lineterminator="\n").encode()


def workbook_bytes(sheets: dict[str, pd.DataFrame]) -> bytes:
    from openpyxl import Workbook  # Slow to import, and seldom needed.
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    for title, frame in sheets.items():
        page = book.create_sheet(title)
        page.freeze_panes = "A2"
        for number, heading in enumerate(frame.columns, 1):
            page.column_dimensions[get_column_letter(number)].width = (
                24 if "start" in heading else len(heading) + 4
            )
        page.append(list(frame.columns))
        for row in frame.astype(object).where(frame.notna(), None).to_numpy().tolist():
            for n, value in enumerate(row):
                if isinstance(value, str):
                    row[n] = WriteOnlyCell(page, ILLEGAL_CHARACTERS_RE.sub("", value))
                    row[n].data_type = "s"
            page.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()
