"""Plans one day from data frames, through the same readers, model and audit as a run."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.basics.errors import HeadraceError, suggest
from pipeline.basics.timeline import ONE_DAY
from pipeline.day.result import DayResult
from pipeline.day.state import State
from pipeline.planning.warnings import needs_inputs, plan_warnings
from pipeline.portfolio import loading
from pipeline.portfolio.portfolio import Portfolio
from pipeline.project.auditing import require_sound
from pipeline.project.project import Project
from pipeline.project.stored_inputs import stored_inputs
from pipeline.steps.plan import OpeningStates, draft_day
from pipeline.steps.upstream import prepare_inputs
from pipeline.store.files import write_atomically

_KINDS: tuple[str, ...] = (
    "prices",
    "wind",
    "inflows",
    "solar",
    "series",
    "price_forecasts",
    "state",
)
_KINDS += ("forward_prices", "water_values")


@dataclass(frozen=True)
class Plan:
    """An audited day. `tables` are named like the views, and `result` is its daily_results."""

    day: date
    result: DayResult
    warnings: list[str]
    tables: dict[str, pd.DataFrame] = field(repr=False)
    _closing: State = field(repr=False)


def load_portfolio(path: str | Path, changes: Mapping[str, Any] | None = None) -> Portfolio:
    """A portfolio file or a project folder. `changes` replace values, by keys joined with dots."""
    file = Path(path) / "portfolio.yaml" if Path(path).is_dir() else Path(path)
    changes = {**(changes or {}), "inputs": None, "services": None}
    network = loading.load_portfolio(file, changes).network
    if network and network.matpower:
        changes["network.matpower"] = str(file.parent.resolve() / network.matpower)
    return loading.load_portfolio(file, changes)


def plan_day(
    portfolio: Portfolio, day: date | str, *, after: Plan | None = None, **inputs: pd.DataFrame
) -> Plan:
    """`inputs` are named like the folders of inputs/. Without `after`, initial values are used."""
    try:
        day = (
            date.fromisoformat(day) if isinstance(day, str) else date(day.year, day.month, day.day)
        )
    except ValueError:
        raise HeadraceError(f"'{day}' is not a day. Write YYYY-MM-DD.") from None
    if after and after.day + ONE_DAY != day:
        raise HeadraceError(f"after is the plan of {after.day}. Give that of {day - ONE_DAY}.")
    with tempfile.TemporaryDirectory(prefix="headrace-") as name:
        folder = Path(name)
        for kind, frame in inputs.items():
            if kind not in _KINDS:
                raise HeadraceError(f"There is no input '{kind}'. {suggest(kind, _KINDS)}")
            write_atomically(folder / "inputs" / kind / "frame.csv", _csv(frame))
        project = Project(folder, portfolio, folder / "data")
        state = after._closing if after else None
        prepare_inputs(project, [day])
        drafts = draft_day(project, day, OpeningStates(state, state), keep=False)
        plan = drafts[-1].plan
        day_inputs = stored_inputs(project, day) if needs_inputs(plan) else None
    require_sound([fault for draft in drafts for fault in draft.faults])
    warnings = plan_warnings(portfolio, plan, day_inputs)
    return Plan(day, plan.result, warnings, plan.tables, plan.closing)


def _csv(given: pd.DataFrame | pd.Series) -> bytes:
    frame = pd.DataFrame(given)
    if isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.rename_axis(frame.index.name or "time")
    return frame.to_csv(index=any(frame.index.names)).encode()
