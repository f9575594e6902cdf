"""Checks the rows of one series against each other."""

import numpy as np
import pandas as pd

from pipeline.sources.series import POINT
from pipeline.sources.tables.table import Table

# Allows for probabilities rounded to three decimals, as in 0.333 three times.
PROBABILITY_TOLERANCE = 2e-3
_WHEN = ["start_s", "issued_s"]


def tidy_points(
    table: Table, points: np.ndarray, table_rows: np.ndarray, heading: str, is_member: bool
) -> np.ndarray:
    """Sorted, without missing values or repeats.

    A member's probability is that of its whole course; the members' sum is checked later.
    """
    if (missing := np.isnan(points["value"])).any():
        points, table_rows = points[~missing], table_rows[~missing]
    is_weighted = not (is_member or np.isnan(points["probability"]).all())
    if not is_weighted and (np.diff(points["start_s"]) > 0).all():
        return points
    if is_weighted or _has_repeats(points):
        rows = _checked(table, pd.DataFrame(points, index=table_rows), heading, is_member)
        points = np.array(rows.to_records(index=False), POINT)
    return points[np.argsort(points["start_s"], kind="stable")]


def _has_repeats(points: np.ndarray) -> bool:
    starts_s, issues_s = points["start_s"], np.nan_to_num(points["issued_s"], nan=1e18)
    order = np.lexsort((issues_s, starts_s))
    return bool(((np.diff(starts_s[order]) == 0) & (np.diff(issues_s[order]) == 0)).any())


def _checked(table: Table, rows: pd.DataFrame, heading: str, is_member: bool) -> pd.DataFrame:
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
    return rows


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
