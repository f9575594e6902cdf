"""Checks a plan's flows, and re-dispatches it until they are clear."""

import time
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pipeline.basics.log import log
from pipeline.day.facts import Trades
from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.model.outcome import Outcome
from pipeline.network.grid import Infeed, day_grid, infeeds_of
from pipeline.network.line_risk import LineRisk, WindDistributions
from pipeline.network.power_flow import PowerFlow
from pipeline.network.redispatch import LineRoom, Place, least_change, least_overload
from pipeline.network.tables import congestion_tables
from pipeline.planning.decisions import bids_of, breaches_of
from pipeline.planning.returning import with_return_paths
from pipeline.planning.tables import BEFORE_REDISPATCH, day_plan
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.softening import excusing
from pipeline.solver.programme import Infeasible, OutOfTime

CLEAR_MW = 1e-3
# Lines this near their limit are watched from the start, which saves rounds.
_WATCHED_MW = 10
_MOST_ROUNDS = 20
# Flows are stored to four decimals.
_ROUNDING_MW = 2e-4


def redispatch_plan(
    portfolio: Portfolio,
    inputs: DayInputs,
    plan: DayPlan,
    flow: PowerFlow | None = None,
    distributions: WindDistributions | None = None,
) -> DayPlan:
    """The same bid, with plants that keep the lines clear."""
    began, inputs = time.perf_counter(), replace(inputs, scenarios=[])
    inputs = with_return_paths(portfolio, inputs, plan.opening)
    if plan.result["stage"] != "bid":
        # Hard limits that gave way are broken no further than they were, like soft ones.
        broken = {(row["owner"], row["limit_key"]) for row in plan.rows("breaches")}
        portfolio = excusing(portfolio, broken)
    assert portfolio.network is not None
    infeeds = list(infeeds_of(portfolio, portfolio.network))
    planned_mw, held = _by_infeed(plan, infeeds)
    grid = day_grid(portfolio, inputs, flow, planned_mw)
    risk = LineRisk(portfolio, inputs, grid, distributions or {})
    line_room = LineRoom(infeeds, risk.ptdf, planned_mw)
    before = flows = risk.flows(planned_mw, held)
    moved, power_mw, accepted_mw = plan, planned_mw, np.zeros((2, *before.mean_mw.shape))
    for _ in range(_MOST_ROUNDS):
        excess_mw = risk.excess_mw(flows) - accepted_mw
        if excess_mw.max() <= CLEAR_MW:
            break
        added_mw = np.multiply.outer([1, -1], risk.ptdf @ (power_mw - planned_mw))
        room_mw = added_mw - excess_mw
        for reverse, line, t in np.argwhere(excess_mw > -_WATCHED_MW).tolist():
            place = Place(reverse, line, t)
            line_room.room_mw[place] = min(room_mw[place], line_room.room_mw.get(place, np.inf))
        try:
            outcome = _second_stage(portfolio, inputs, plan, line_room, accepted_mw)
        except (Infeasible, OutOfTime) as failure:
            # The plan so far keeps every limit but the lines', and its overloads are published.
            log.warning(f"{plan.day}: {_why_unfinished(failure)}")
            break
        if outcome:
            moved = _as_plan(portfolio, inputs, plan, outcome)
            power_mw, held = _by_infeed(moved, infeeds)
        else:
            # Farms were put on hold, which changes every margin.
            line_room.room_mw.clear()
            for farm_interval in line_room.held:
                held[farm_interval] = True
        flows = risk.flows(power_mw, held)
    if not _has_moved(plan, moved):
        moved = plan
    flows = risk.flows(*_by_infeed(moved, infeeds))
    tables = congestion_tables(inputs, grid, risk, (plan, moved), (before, flows))
    cost_eur = _worth_eur(plan) - _worth_eur(moved)
    spared_eur = plan.result["penalty_eur"] - moved.result["penalty_eur"]
    if moved is not plan:
        before_eur = {column: plan.figure(key) for column, key in BEFORE_REDISPATCH.items()}
        tables["value_parts"] = plan.tables["value_parts"].assign(**before_eur)
    return replace(moved, tables=moved.tables | tables).with_result(
        redispatch_cost_eur=cost_eur,
        redispatched=moved is not plan,
        max_overload_mw=tables["line_flows"]["overload_mw"].max(),
        horizon_value_eur=plan.result["horizon_value_eur"] - cost_eur + spared_eur,
        solve_seconds=plan.result["solve_seconds"] + time.perf_counter() - began,
    )


def has_same_flows(
    portfolio: Portfolio,
    inputs: DayInputs,
    plan: DayPlan,
    flow: PowerFlow | None = None,
    distributions: WindDistributions | None = None,
) -> bool:
    """Whether this grid and wind give the flows that a re-dispatched plan has stored."""
    assert portfolio.network is not None
    infeeds, keys = list(infeeds_of(portfolio, portfolio.network)), ["start_utc", "plant", "unit"]
    rows = plan.tables["schedule"].merge(plan.tables["redispatch"][[*keys, "change_mw"]], on=keys)
    if len(rows) != len(plan.tables["schedule"]):
        return False
    rows["power_mw"] -= rows["change_mw"]
    rows["curtailed_mw"] += rows["change_mw"]
    unmoved = replace(plan, tables=plan.tables | {"schedule": rows})
    planned_mw, held = _by_infeed(unmoved, infeeds)
    grid = day_grid(portfolio, inputs, flow, planned_mw)
    risk = LineRisk(portfolio, inputs, grid, distributions or {})
    flows = risk.flows(planned_mw, held), risk.flows(*_by_infeed(plan, infeeds))
    now = congestion_tables(inputs, grid, risk, (unmoved, plan), flows)["line_flows"]
    stored, figures = plan.tables["line_flows"], [name for name in now if name.endswith("_mw")]
    return now["line"].tolist() == stored["line"].tolist() and np.allclose(
        now[figures], stored[figures], rtol=0, atol=_ROUNDING_MW
    )


def _second_stage(
    portfolio: Portfolio,
    inputs: DayInputs,
    plan: DayPlan,
    line_room: LineRoom,
    accepted_mw: np.ndarray,
) -> Outcome | None:
    """None if farms have to be held first. An overload that nothing clears joins `accepted_mw`."""
    try:
        return least_change(portfolio, inputs, plan, line_room)
    except Infeasible:
        overload_mw, points = least_overload(portfolio, inputs, plan, line_room)
    assert portfolio.network is not None
    pushing = {
        (n, t)
        for reverse, line, t in overload_mw
        for n, infeed in enumerate(line_room.infeeds)
        if infeed.plant in portfolio.network.may_curtail
        and line_room.ptdf[line, n] * (-1 if reverse else 1) > 1e-6
        and line_room.planned_mw[n, t] > CLEAR_MW
    }
    if pushing - line_room.held:
        line_room.held |= pushing
        accepted_mw[:] = 0
        return None
    for place, mw in overload_mw.items():
        # A little more, to leave the quadratic programme an interior.
        line_room.room_mw[place] += mw + CLEAR_MW / 10
        accepted_mw[place] += mw + CLEAR_MW / 10
    return least_change(portfolio, inputs, plan, line_room, points)


def _why_unfinished(failure: Exception) -> str:
    """Of a bid's portfolio, a re-plan lets only the solver's settings change."""
    if isinstance(failure, OutOfTime):
        return (
            "the re-dispatch ran out of time before the lines were clear. Raise "
            "planning.time_limit_seconds in portfolio.yaml, and run or re-plan again."
        )
    return (
        "the solver found no re-dispatch, though one may exist. To relieve a line yourself, "
        "limit a plant with max_mw under outages in portfolio.yaml, and run or re-plan again."
    )


def _has_moved(plan: DayPlan, moved: DayPlan) -> bool:
    """Where no plant can relieve a line, the least change is none."""
    before, after = (
        one.tables["schedule"].set_index(["plant", "unit", "start_utc"])["power_mw"]
        for one in (plan, moved)
    )
    return bool(after.sub(before, fill_value=0).abs().max() > _ROUNDING_MW)


def _by_infeed(plan: DayPlan, infeeds: list[Infeed]) -> tuple[np.ndarray, np.ndarray]:
    """Power, and whether it is curtailed."""
    rows = plan.tables["schedule"]
    sums = [
        rows[
            (rows["plant"] == infeed.plant) & (rows["unit"].isin(infeed.units) | (not infeed.units))
        ]
        .groupby("start_utc")[["power_mw", "curtailed_mw"]]
        .sum()
        .to_numpy()
        for infeed in infeeds
    ]
    return np.array(sums)[:, :, 0], np.array(sums)[:, :, 1] > CLEAR_MW / 2


def _worth_eur(plan: DayPlan) -> float:
    return plan.result["profit_eur"] + plan.result["end_water_value_eur"]


def _as_plan(portfolio: Portfolio, inputs: DayInputs, plan: DayPlan, outcome: Outcome) -> DayPlan:
    """The bid, the gap and the marginal values are those of the first stage."""
    levels = plan.tables["reservoir_levels"]
    for run in outcome.reservoirs:
        is_reservoir = levels["reservoir"] == run.reservoir
        run.water_value_eur_he = levels.loc[is_reservoir, "water_value_eur_he"].tolist()
    outcome.bids_mw = bids_of(portfolio, plan)
    outcome.trades = Trades(
        [], plan.traded("intraday_mw").tolist(), plan.traded("intraday_revenue_eur").tolist()
    )
    kept, listed = inputs.timeline.kept, breaches_of(plan, inputs.timeline)
    outcome.gave_way = frozenset((b.owner, b.limit) for b in listed if b.interval >= kept)
    outcome.breaches = [b for b in outcome.breaches if b.interval < kept] + [
        b for b in listed if b.interval >= kept or b.limit in ("max_sale_mw", "max_purchase_mw")
    ]
    new = day_plan(portfolio, inputs, plan.opening, outcome, 0)
    first_stage = ("status", "gap_eur", "stage", "as_of_utc", "fallback", "planned_profit_eur")
    result: dict[str, Any] = {
        k: v for k, v in new.result.items() if k not in first_stage and pd.notna(v)
    }
    result["expected_profit_eur"] += plan.result["expected_profit_eur"] - plan.result["profit_eur"]
    tables = plan.tables | new.tables | {"daily_results": pd.DataFrame([plan.result | result])}
    return replace(plan, tables=tables, closing=new.closing)
