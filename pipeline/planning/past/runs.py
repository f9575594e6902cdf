"""A stored plan's tables as the runs that they were made from."""

from dataclasses import fields
from typing import Any

from pipeline.basics.timeline import Timeline
from pipeline.day.plan import DayPlan
from pipeline.model.outcome import (
    BatteryRun,
    ContractRun,
    GateRun,
    Outcome,
    ReserveRun,
    ReservoirRun,
    UnitRun,
)
from pipeline.planning.decisions import breaches_of

# What a fact can change of a unit's row, and the table set_points therefore keeps.
SET_POINT_COLUMNS = ("running", "power_mw", "flow_m3s", "curtailed_mw")


def stored_outcome(plan: DayPlan, timeline: Timeline) -> Outcome:
    """Of the intervals of `timeline`, which start at midnight. Each series is a list."""

    def runs(kind: type, table: str, *keys: str) -> list[Any]:
        rows = plan.tables[table]
        series = [field.name for field in fields(kind) if field.name not in keys]
        return [
            kind(*names, **{name: group[name].tolist()[: timeline.kept] for name in series})
            for names, group in (rows.groupby(list(keys), sort=False) if len(rows) else ())
        ]

    return Outcome(
        runs(UnitRun, "schedule", "plant", "unit", "kind"),
        runs(ReservoirRun, "reservoir_levels", "reservoir"),
        runs(GateRun, "gate_flows", "gate"),
        runs(BatteryRun, "battery_levels", "battery"),
        runs(ReserveRun, "reserves", "product", "plant"),
        runs(ContractRun, "contract_deliveries", "contract"),
        [breach for breach in breaches_of(plan, timeline) if breach.interval < timeline.kept],
    )


def set_point_outcome(plan: DayPlan, timeline: Timeline) -> Outcome:
    """Without what facts have changed, so that none is taken in twice and any can be corrected."""
    outcome = stored_outcome(plan, timeline)
    units = {(run.plant, run.unit): run for run in outcome.units}
    for t, row in rows_within(plan, "set_points", timeline):
        for column in SET_POINT_COLUMNS:
            getattr(units[row["plant"], row["unit"]], column)[t] = row[column]
    reservoirs = {run.reservoir: run for run in outcome.reservoirs}
    for t, row in rows_within(plan, "corrections", timeline):
        if row["cause"] == "overflow":
            spill_m3s = reservoirs[row["name"]].spill_m3s
            spill_m3s[t] = max(spill_m3s[t] + row["amount"] / timeline.hours, 0.0)
    return outcome


def rows_within(plan: DayPlan, table: str, timeline: Timeline) -> list[tuple[int, dict[str, Any]]]:
    """Each with its interval."""
    if not (rows := plan.rows(table)):
        return []
    intervals = timeline.interval_of(plan.tables[table]["start_utc"]).tolist()
    return [(t, row) for t, row in zip(intervals, rows, strict=True) if t < timeline.kept]


def series_of(run: UnitRun, column: str) -> list[float]:
    """To be changed in place."""
    values = getattr(run, column)
    assert isinstance(values, list)
    return values
