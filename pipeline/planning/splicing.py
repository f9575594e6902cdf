"""A day cut at an interval, and two such parts joined into one day."""

from dataclasses import replace

import pandas as pd

from pipeline.day.plan import DayPlan
from pipeline.planning.tables import BEFORE_REDISPATCH

# Columns of daily_results that add up over the parts.
_SUMS = (
    *("profit_eur", "expected_profit_eur", "penalty_eur", "curtailed_mwh"),
    *("market_revenue_eur", "intraday_revenue_eur", "imbalance_revenue_eur"),
    *("contract_revenue_eur", "reserve_revenue_eur"),
    *("fuel_cost_eur", "start_cost_eur", "wear_cost_eur", "spill_cost_eur"),
)
# What tells a table's series apart. Each series stays together, as in a day that is solved whole.
_SERIES_KEYS = {
    "schedule": ["plant", "unit"],
    "reservoir_levels": ["reservoir"],
    "gate_flows": ["gate"],
    "battery_levels": ["battery"],
    "reserves": ["product", "plant"],
    "contract_deliveries": ["contract"],
}


def rows_between(plan: DayPlan, first_s: float, until_s: float) -> dict[str, pd.DataFrame]:
    """Of every table that is by interval."""
    first, until = (pd.Timestamp(int(s), unit="s", tz="UTC") for s in (first_s, until_s))
    return {
        name: rows[rows["start_utc"].between(first, until, "left")].reset_index(drop=True)
        for name, rows in plan.tables.items()
        if "start_utc" in rows
    }


def spliced(past: DayPlan, rest: DayPlan) -> DayPlan:
    """The status, the gap, the end value and the re-dispatch's cost are those of the rest."""
    tables = past.tables | rest.tables
    for name in past.tables.keys() & rest.tables.keys():
        if "start_utc" in rest.tables[name]:
            tables[name] = joined(past.tables[name], rest.tables[name], _SERIES_KEYS.get(name))
    # The past's end value is the rest's start, and no part of the day's money.
    past_eur = {key: past.figure(key) for key in ("profit_eur", "penalty_eur")}
    parts = rest.tables["value_parts"]
    tables["value_parts"] = parts.assign(
        **{name: parts[name] + past_eur.get(key, 0) for name, key in BEFORE_REDISPATCH.items()}
    )
    day_eur = past_eur["profit_eur"] - past_eur["penalty_eur"]
    return replace(rest, tables=tables, opening=past.opening, measured=past.measured).with_result(
        **{column: past.figure(column) + rest.figure(column) for column in _SUMS},
        horizon_value_eur=rest.result["horizon_value_eur"] + day_eur,
        max_head_error_mw=max(part.result["max_head_error_mw"] for part in (past, rest)),
    )


def joined(first: pd.DataFrame, second: pd.DataFrame, keys: list[str] | None) -> pd.DataFrame:
    if not (len(first) and len(second)):
        return first if len(first) else second
    times = {name: second[name].dtype for name in ("start_utc", "start_local")}
    rows = pd.concat([first.astype(times), second], ignore_index=True)
    if keys:
        rows = rows.iloc[rows.groupby(keys, sort=False).ngroup().argsort(kind="stable")]
    return rows.reset_index(drop=True)
