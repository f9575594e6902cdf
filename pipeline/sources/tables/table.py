"""Headings and text cells, with whatever the file's format says about them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pipeline.basics.errors import HeadraceError
from pipeline.sources.limits import check_shape

# How every message says where an option goes.
OPTION_HINT = "under inputs in portfolio.yaml, or as an option of headrace inspect"


@dataclass
class Table:
    label: str
    headings: list[str]
    columns: list[np.ndarray]
    # Where each row stands in the file.
    places: np.ndarray
    place_word: str = "line"
    preamble: list[str] = field(default_factory=list)
    # The rows below the last that has a time, with their places.
    footer: list[tuple[int, list[str]]] = field(default_factory=list)
    separator: str = ""
    format: str = "table"
    # Fields of ReadOptions that the format settles; the user's options do not override them.
    facts: dict[str, Any] = field(default_factory=dict)
    # Fields of Series that the format settles, by heading.
    traits: dict[str, dict[str, Any]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    # The zone whose clock wins where a row's own offset contradicts it.
    true_clock: str | None = None
    # What was inferred from all rows together, and so might be otherwise with more of them.
    conventions: list[object] = field(default_factory=list)

    @classmethod
    def of(cls, label: str, format: str, columns: Mapping[str, Sequence], **more: Any) -> "Table":
        """From the typed values of a structured file."""
        lengths = {len(values) for values in columns.values()}
        if len(lengths) > 1:
            raise HeadraceError(
                f"{label}: its lists of times and values differ in length. Download it again."
            )
        rows = max(lengths, default=0)
        check_shape(rows, len(columns), label)
        cells = [text_cells(values) for values in columns.values()]
        table = cls(label, list(columns), cells, np.arange(1, rows + 1), "entry", **more)
        table.format = format
        return table

    def column(self, heading: str) -> np.ndarray:
        return self.columns[self.headings.index(heading)]

    def keep_columns(self, keep: Callable[[str], bool]) -> None:
        kept = [n for n, heading in enumerate(self.headings) if keep(heading)]
        self.headings = [self.headings[n] for n in kept]
        self.columns = [self.columns[n] for n in kept]

    def keep_rows(self, keep: np.ndarray) -> None:
        self.columns = [column[keep] for column in self.columns]
        self.places = self.places[keep]

    def error(self, row: int, message: str) -> HeadraceError:
        return HeadraceError(f"{self.label}, {self.place_word} {self.places[row]}: {message}")


def text_cells(values: Iterable) -> np.ndarray:
    return np.array(["" if value is None else str(value).strip() for value in values], dtype=object)


def distinct(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Codes and distinct cells, so that each text is parsed once."""
    return pd.factorize(cells)


def first_places(codes: np.ndarray) -> np.ndarray:
    """Where each code first stands, for codes that are numbered as they appear."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))


def sample(cells: np.ndarray, size: int = 50) -> list[str]:
    """The first cells that are not empty."""
    top = cells[: 2 * size]
    filled = top[top != ""]
    return list((filled if len(filled) >= size else cells[cells != ""])[:size])
