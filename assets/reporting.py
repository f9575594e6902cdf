"""Carries the library's logs, errors and figures into Dagster."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any, Protocol

import dagster as dg
import pandas as pd

from assets.resources import ProjectFolder
from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.project.project import Project
from pipeline.project.summary import Summary
from pipeline.project.turns import writing


class Logs(Protocol):
    """The context of an asset, op, sensor or schedule."""

    @property
    def log(self) -> logging.Logger: ...


_PREVIEW_ROWS = 12


class _Forward(logging.Handler):
    def __init__(self, context: Logs) -> None:
        super().__init__()
        self._context = context

    def emit(self, record: logging.LogRecord) -> None:
        self._context.log.log(record.levelno, record.getMessage())


def days_of(context: dg.AssetExecutionContext) -> list[date]:
    return [date.fromisoformat(key) for key in context.partition_keys]


@contextmanager
def reported(context: Logs) -> Iterator[None]:
    """A user's error reads in the UI as it does on the command line."""
    handler = _Forward(context)
    log.addHandler(handler)
    try:
        yield
    except HeadraceError as error:
        raise dg.Failure(str(error), allow_retries=False) from None
    finally:
        log.removeHandler(handler)


@contextmanager
def step(context: Logs, project: ProjectFolder) -> Iterator[Project]:
    """Opens the project for an asset that writes to it."""
    with reported(context), writing(Path(project.path)):
        yield project.open()


def materialised(context: dg.AssetExecutionContext, summary: Summary) -> dg.MaterializeResult:
    for day in summary.figures:
        metadata = day_metadata(summary, day, preview=day == max(summary.figures))
        context.add_asset_metadata(metadata, partition_key=str(day))
    return dg.MaterializeResult()


def day_metadata(summary: Summary, day: date, preview: bool) -> dict[str, Any]:
    if not (preview and len(summary.preview)):
        return summary.figures[day]
    return {**summary.figures[day], "preview": dg.MetadataValue.md(_markdown(summary.preview))}


def _markdown(frame: pd.DataFrame) -> str:
    hidden = ["start_utc", "lookahead", "delivery_date"]
    shown = (
        frame.head(_PREVIEW_ROWS).drop(columns=hidden, errors="ignore").dropna(axis=1, how="all")
    )
    return shown.to_markdown(index=False, floatfmt=".2f")
