"""Writes docs/views.md from the schema."""

from pipeline.store.columns import COLUMNS
from pipeline.store.schema import VIEWS

_TOP = """\
# Views

<!-- Written by `make docs` from pipeline/store/schema.py and columns.py. -->

Every view starts with `delivery_date`. [Storage](storage.md) says how to connect.

| View | Holds | Further columns |
|---|---|---|
"""


def views_page() -> str:
    views = [
        f"| `{name}` | {view.meaning} | {', '.join(f'`{c}`' for c in view.columns)} |\n"
        for name, view in VIEWS.items()
    ]
    shown = {"delivery_date", *(column for view in VIEWS.values() for column in view.columns)}
    columns = [f"| `{c}` | {COLUMNS[c].sql_type} | {COLUMNS[c].meaning} |\n" for c in sorted(shown)]
    heading = "\n## Columns\n\n| Column | Type | Meaning |\n|---|---|---|\n"
    return "".join([_TOP, *views, heading, *columns])


if __name__ == "__main__":
    print(views_page(), end="")
