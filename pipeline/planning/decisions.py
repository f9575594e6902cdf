"""Holds a stored plan's decisions against other inputs."""

from dataclasses import replace

import numpy as np

from pipeline.basics.timeline import Timeline
from pipeline.day.inputs import DayInputs, Scenario
from pipeline.day.plan import DayPlan
from pipeline.model.context import Decided, Stage
from pipeline.model.outcome import Breach, UnitRun
from pipeline.planning.returning import with_return_paths
from pipeline.planning.scenario_tree import Bids
from pipeline.planning.two_stage import fixed_stage, solve_recourse
from pipeline.portfolio.limits import SOLD_RESERVE
from pipeline.portfolio.portfolio import Portfolio

# Scenarios with a fixed first stage do not interact, and small problems solve faster.
_BATCH_NODES = 10


def decisions_of(plan: DayPlan, stage: Stage, until: int) -> Decided:
    """Reserve is decided for the whole day, whatever `until` is."""
    units = {
        (plant, unit): UnitRun(
            plant,
            unit,
            "",
            running=rows["running"].tolist(),
            power_mw=rows["power_mw"].tolist(),
            flow_m3s=rows["flow_m3s"].tolist(),
        )
        for (plant, unit), rows in plan.tables["schedule"].groupby(["plant", "unit"])
    }
    reserves = plan.tables["reserves"].groupby(["product", "start_utc"])["reserve_mw"].sum()
    short = plan.tables["breaches"].loc[lambda rows: rows["limit_key"] == SOLD_RESERVE]
    for row in short.itertuples():
        reserves.loc[row.owner, row.start_utc] += row.amount
    reserve_mw = {name: mw.tolist() for name, mw in reserves.groupby("product")}
    deliveries = plan.tables["contract_deliveries"].groupby("contract")["delivered_mw"]
    delivered_mw = {
        name: mw.tolist()[:until] for name, mw in deliveries if stage == Stage.EVERYTHING
    }
    return Decided(
        stage,
        until,
        units,
        reserve_mw,
        delivered_mw,
        reserve_is_sold=plan.result["stage"] != "bid",
        reserve_falls_short=not short.empty,
    )


def heads_m_of(plan: DayPlan, count: int) -> dict[str, list[float]]:
    """By plant, for `count` intervals. The look-ahead gets the day's last."""
    heads = plan.tables["schedule"].dropna(subset="head_m").groupby(["plant", "start_utc"])
    return {
        name: np.pad(head_m, (0, count - len(head_m)), "edge").tolist()
        for name, head_m in heads["head_m"].first().groupby("plant")
    }


def bids_of(portfolio: Portfolio, plan: DayPlan) -> Bids:
    positions = plan.tables["positions"]
    main_mw, apart_mw = positions["bid_mw"] - positions["apart_bid_mw"], positions["apart_bid_mw"]
    return (
        [main_mw.tolist(), apart_mw.tolist()]
        if portfolio.uncertainty.bid_apart
        else [main_mw.tolist()]
    )


def breaches_of(plan: DayPlan, timeline: Timeline) -> list[Breach]:
    if not len(rows := plan.tables["breaches"]):
        return []
    return [
        Breach(t, row.owner, row.limit_key, row.amount, row.penalty_eur)
        for t, row in zip(timeline.interval_of(rows["start_utc"]), rows.itertuples(), strict=True)
    ]


def out_of_sample_value_eur(portfolio: Portfolio, inputs: DayInputs, plan: DayPlan) -> float:
    """The expected value of the plan's first stage over the scenarios of `inputs`."""
    decided = decisions_of(plan, fixed_stage(portfolio), inputs.timeline.kept)
    inputs = with_return_paths(portfolio, inputs, plan.opening)
    alike: dict[tuple, list[Scenario]] = {}
    for scenario in inputs.scenarios:
        alike.setdefault(scenario.physical_key, []).append(scenario)
    groups, expected_eur = list(alike.values()), 0.0
    for first in range(0, len(groups), _BATCH_NODES):
        batch = [scenario for group in groups[first : first + _BATCH_NODES] for scenario in group]
        share = sum(scenario.probability for scenario in batch)
        batch_inputs = inputs.over([replace(s, probability=s.probability / share) for s in batch])
        solution = solve_recourse(
            portfolio, batch_inputs, plan.opening, bids_of(portfolio, plan), decided
        )
        expected_eur += share * solution.expected_eur
    return expected_eur
