"""A planned day as one row, with each table in a cell."""

from datetime import date
from functools import cache

import pandas as pd
import pyarrow as pa
from pydantic import TypeAdapter

from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.day.state import Measurement, State
from pipeline.store.parquet import nested, typed, unnested
from pipeline.store.schema import NETWORK_TABLES, PLAN_TABLES, REPLAN_TABLES, RESULT_TABLES

_INPUTS = TypeAdapter(DayInputs)


def cells_of(tables: dict[str, pd.DataFrame]) -> dict[str, pa.Array]:
    """Empty tables are left out, which makes a file several times quicker to write and to read."""
    return {
        name: nested(typed(tables[name], relation.columns))
        for name, relation in RESULT_TABLES.items()
        if len(tables.get(name, ()))
    }


def _frame(stored: pa.Table, name: str) -> pd.DataFrame:
    """Columns that were added since the day was stored are empty."""
    if name not in stored.schema.names:
        return _empty(name).copy(deep=False)
    rows = unnested(stored[name])
    added = [column for column in RESULT_TABLES[name].columns if column not in rows]
    return rows.reindex(columns=[*rows, *added]) if added else rows


def _rows(stored: pa.Table, name: str) -> list[dict]:
    return stored[name].to_pylist()[0] if name in stored.schema.names else []


@cache
def _empty(name: str) -> pd.DataFrame:
    return pa.table(typed(None, RESULT_TABLES[name].columns)).to_pandas()


def _tables(plan: DayPlan) -> dict[str, pd.DataFrame]:
    states = {"opening": plan.opening.model_dump_json(), "closing": plan.closing.model_dump_json()}
    inputs = _INPUTS.dump_json(plan.inputs).decode() if plan.inputs else None
    return plan.tables | {"states": pd.DataFrame([states | {"inputs": inputs}])}


def plan_cells(plan: DayPlan) -> dict[str, pa.Array]:
    return cells_of(stored_tables(plan))


def stored_tables(plan: DayPlan) -> dict[str, pd.DataFrame]:
    tables = _tables(plan)
    if plan.measured:
        tables["measured_state"] = pd.DataFrame([m.model_dump() for m in plan.measured])
    scenarios = list(map(_tables, plan.scenarios))
    for name in PLAN_TABLES:
        if parts := {
            n: scenario[name] for n, scenario in enumerate(scenarios, 1) if len(scenario[name])
        }:
            tables[f"scenario_{name}"] = pd.concat(parts, names=["scenario"]).reset_index(
                "scenario"
            )
    return tables


def _states(row: dict[str, str]) -> tuple[State, State]:
    return State.model_validate_json(row["opening"]), State.model_validate_json(row["closing"])


def states_from_cells(stored: pa.Table) -> tuple[State, State, list[Measurement]]:
    (states,), measured = (_rows(stored, name) for name in ("states", "measured_state"))
    return *_states(states), [Measurement(**row) for row in measured]


def outline_from_cells(day: date, stored: pa.Table, names: tuple[str, ...]) -> DayPlan:
    """With its states and inputs, but with these tables alone, and no scenarios."""
    tables = {name: _frame(stored, name) for name in names}
    return DayPlan(day, tables, *states_from_cells(stored), inputs=_inputs(stored))


def _inputs(stored: pa.Table) -> DayInputs | None:
    text = _rows(stored, "states")[0]["inputs"]
    return text and _INPUTS.validate_json(text)


def plan_from_cells(day: date, stored: pa.Table) -> DayPlan:
    opening, closing, measured = states_from_cells(stored)
    names = [name for name in PLAN_TABLES if name != "states"]
    tables = {
        name: _frame(stored, name)
        for name in (*names, "bids", "block_orders", "provenance", *NETWORK_TABLES, *REPLAN_TABLES)
    }
    scenarios = []
    if states := _rows(stored, "scenario_states"):
        split = {
            name: dict(iter(_frame(stored, f"scenario_{name}").groupby("scenario")))
            for name in names
        }
        for row in states:
            scenario_tables = {
                name: split[name].get(row["scenario"], tables[name][:0]) for name in names
            }
            scenario_tables = {
                name: rows.drop(columns="scenario", errors="ignore") if len(rows) else rows
                for name, rows in scenario_tables.items()
            }
            scenarios.append(DayPlan(day, scenario_tables, *_states(row), measured))
    return DayPlan(day, tables, opening, closing, measured, scenarios, _inputs(stored))
