"""Checks the rows of one series against each other."""

import numpy as np
import pandas as pd

from pipeline.sources.tables.table import Table

# Allows for probabilities rounded to three decimals, as in 0.333 three times.
PROBABILITY_TOLERANCE = 2e-3
_WHEN = ["start_s", "issued_s"]


def tidy_rows(table: Table, rows: pd.DataFrame, heading: str, is_member: bool) -> pd.DataFrame:
    """Sorted, without missing values or repeats. `rows` is indexed by the table's rows.

    A member's probability is that of its whole course; the members' sum is checked later.
    """
    rows = rows[rows["value"].notna()]
    weighted = rows["probability"].notna() & (not is_member)
    if weighted.any():
        rows = rows.assign(probability=_normalised(table, rows))
    if not rows["start_s"].is_unique:
        rows = rows[weighted | ~rows.duplicated([*_WHEN, "minutes", "value"])]
        clash = ~weighted[rows.index] & rows.duplicated([*_WHEN, "minutes"])
        if clash.any():
            row = rows.index[clash][0]
            other = rows.index[rows["start_s"] == rows.at[row, "start_s"]][0]
            raise table.error(
                row,
                f"a second, different value under '{heading}' for the time of "
                f"{table.place_word} {table.places[other]}. Remove one, or tell them apart by a "
                "column of names, probabilities or issue times.",
            )
    return rows.sort_values("start_s", kind="stable").reset_index(drop=True)


def _normalised(table: Table, rows: pd.DataFrame) -> pd.Series:
    probability = rows["probability"]
    if (outside := (probability < 0) | (probability > 1)).any():
        row = rows.index[outside][0]
        raise table.error(row, f"the probability {probability[row]:g} is not between 0 and 1.")
    by_time = rows.assign(blank=probability.isna()).groupby(_WHEN, dropna=False)
    total = by_time["probability"].transform("sum")
    blank = by_time["blank"].transform("mean")
    wrong = (blank < 1) & ((blank > 0) | (np.abs(total - 1) > PROBABILITY_TOLERANCE))
    if wrong.any():
        row = rows.index[wrong][0]
        raise table.error(
            row,
            f"the probabilities of this series and time sum to {total[row]:.4g}"
            f"{', and some are empty' if blank[row] else ''}. "
            "Give each value one, so that they sum to 1.",
        )
    return probability / total
