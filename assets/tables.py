"""What the assets that are stored as a table per day have in common."""

import warnings
from typing import Any

import dagster as dg

from pipeline.store.columns import COLUMNS
from pipeline.store.schema import VIEWS

# Nothing that a user could act on; the version range in pyproject.toml guards it.
warnings.filterwarnings("ignore", ".*backfill_policy.*", dg.BetaWarning)

# One run covers a range, which is what keeps its days in order.
ONE_RUN = dg.BackfillPolicy.single_run()


def columns_of(view: str) -> dict[str, Any]:
    """Metadata that shows the columns of this view of the warehouse."""
    columns = [
        dg.TableColumn(column, COLUMNS[column].sql_type, COLUMNS[column].meaning)
        for column in ("delivery_date", *VIEWS[view].columns)
    ]
    return {"dagster/column_schema": dg.TableSchema(columns)}
