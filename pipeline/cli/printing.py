"""Prints figures as a table or as CSV."""

from typing import Any

import pandas as pd


def print_rows(rows: list[dict[str, Any]], csv: bool) -> None:
    frame = pd.DataFrame(rows)
    if csv:
        print(frame.round(4).to_csv(index=False, lineterminator="\n"), end="")
    else:
        print(frame.to_string(index=False, na_rep="", float_format="{:,.2f}".format))
