"""Carries the library's logs, errors and figures into Dagster."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Protocol

import dagster as dg
import pandas as pd

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.project.turns import writing
from pipeline.steps.planning import StoppedEarly
from pipeline.steps.summary import Summary

Context = dg.AssetExecutionContext | dg.AssetCheckExecutionContext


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


def days_of(context: Context) -> list[date]:
    return [date.fromisoformat(key) for key in context.op_execution_context.partition_keys]


@contextmanager
def reported(context: Logs) -> Iterator[None]:
    """A user's error reads in the UI as it does on the command line."""
    handler = _Forward(context)
    log.addHandler(handler)
    try:
        yield
    except StoppedEarly as stop:
        progress: dict = {"cause": str(stop.cause), "drafted_days": len(stop.drafted)}
        raise dg.Failure(str(stop), progress, allow_retries=False) from None
    except HeadraceError as error:
        raise dg.Failure(str(error), allow_retries=False) from None
    finally:
        log.removeHandler(handler)


def materialise(
    context: dg.AssetExecutionContext, step: Callable[[list[date]], Summary]
) -> dg.MaterializeResult:
    with reported(context), writing(Path(context.resources.project.path)):
        summary = step(days_of(context))
    for day, figures in summary.figures.items():
        last = day == max(summary.figures) and len(summary.preview)
        preview = {"preview": dg.MetadataValue.md(_markdown(summary.preview))} if last else {}
        context.add_asset_metadata(figures | preview, partition_key=str(day))
    return dg.MaterializeResult()


def _markdown(frame: pd.DataFrame) -> str:
    hidden = ["start_utc", "lookahead", "delivery_date"]
    shown = (
        frame.head(_PREVIEW_ROWS).drop(columns=hidden, errors="ignore").dropna(axis=1, how="all")
    )
    return shown.to_markdown(index=False, floatfmt=".2f")
