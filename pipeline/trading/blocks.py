"""Block orders for a thermal start or a pump cycle, where they are expected to beat a curve.

Both are tried on price paths that the curve was not fitted to: each is cleared, and the plant is
planned to deliver it.
"""

from dataclasses import replace
from itertools import groupby

import numpy as np

from pipeline.errors import HeadraceError
from pipeline.model.outcome import Outcome
from pipeline.model.solving import solve_part
from pipeline.model.thermal import running_cost_eur_h
from pipeline.model.two_stage import Task, deliver
from pipeline.orders import Block, Curve, Orders
from pipeline.trading.clearing import cleared_mw

_TRIALS = 12


def blocks_that_pay(task: Task, curves: list[Curve]) -> list[Block]:
    """`task` is of one part. If there are blocks, they take the place of its curves."""
    portfolio = task.portfolio
    plants = [name for member in task.members for name in member.plants]
    if len(plants) != 1 or plants[0] in portfolio.farms or portfolio.reserves:
        return []
    try:
        idle = deliver(task, [0.0] * len(curves))
    except HeadraceError:
        return []
    kept = len(curves)
    if np.abs(idle.position_mw[:kept]).max() > portfolio.market.volume_tick_mw:
        return []
    make = _start if plants[0] in portfolio.thermal_units else _cycle
    blocks = [
        replace(
            block,
            volumes_mw=_on_tick(block.volumes_mw, portfolio.market.volume_tick_mw),
            price_eur_mwh=float(
                _on_tick(np.array(block.price_eur_mwh), portfolio.bidding.price_tick_eur_mwh)
            ),
        )
        for block in make(task, plants[0], idle)
    ]
    blocks = [block for block in blocks if block.volumes_mw.any()]
    if (
        not blocks
        or max(np.abs(b.volumes_mw).max() for b in blocks) > portfolio.bidding.max_block_mw
    ):
        return []
    nothing = [Curve(np.zeros(1), np.zeros(1))] * kept
    return (
        blocks
        if _trial_eur(task, Orders(nothing, blocks)) > _trial_eur(task, Orders(curves))
        else []
    )


def _on_tick(values: np.ndarray, tick: float) -> np.ndarray:
    return ((values / tick).round() * tick).round(6) + 0.0


def _trial_eur(task: Task, orders: Orders) -> float:
    """The paths are the scenarios mirrored in the forecast."""
    point, paths = np.array(task.inputs.price_eur_mwh), task.inputs.price_paths
    total_eur = 0.0
    for chance, path in paths[:: -(-len(paths) // _TRIALS)]:
        prices = (2 * point - path).tolist()
        volumes_mw = cleared_mw(orders, prices, task.portfolio.market.volume_tick_mw)
        own = replace(task, inputs=replace(task.inputs, price_eur_mwh=prices))
        total_eur += chance * deliver(own, volumes_mw.tolist()).value_eur
    return total_eur


def _best_plan(task: Task) -> tuple[Outcome, list[float]] | None:
    """On the forecast; if the plant would stand still then, on the dearest path."""
    dearest = max((path for _, path in task.inputs.price_paths), key=sum)
    for prices in (task.inputs.price_eur_mwh, dearest):
        outcome = solve_part(
            task.portfolio, replace(task.inputs, price_eur_mwh=prices), task.state, task.members
        )
        if np.abs(outcome.position_mw[: task.inputs.timeline.kept]).max() > 1e-3:
            return outcome, prices
    return None


def _start(task: Task, name: str, idle: Outcome) -> list[Block]:
    """For each run: its minimum load with the start in the price, and linked hours above that."""
    unit, timeline, best = (
        task.portfolio.thermal_units[name],
        task.inputs.timeline,
        _best_plan(task),
    )
    if best is None or not unit.min_mw:
        return []
    (run,) = best[0].units
    power_mw, eur_h = np.array(run.power_mw), np.array(run.fuel_cost_eur) / timeline.hours
    least_eur_h = running_cost_eur_h(unit, task.inputs, np.full(timeline.count, unit.min_mw))
    blocks, day = [], np.arange(timeline.kept)
    for on, intervals in groupby(day, lambda t: run.running[t]):
        spell = list(intervals)
        if not on:
            continue
        parent = f"{name} start {timeline.starts_local[spell[0]]:%H:%M}"
        cost_eur_h = (
            least_eur_h[spell].sum() + np.array(run.start_cost_eur)[spell].sum() / timeline.hours
        )
        blocks.append(
            Block(
                parent, cost_eur_h / (unit.min_mw * len(spell)), unit.min_mw * np.isin(day, spell)
            )
        )
        for hour, own in groupby(spell, lambda t: int(t * timeline.hours)):
            above_mw = (power_mw[day] - unit.min_mw) * np.isin(day, within := list(own))
            if above_mw.sum() > 1e-3:
                price = (eur_h - least_eur_h)[within].sum() / above_mw.sum()
                blocks.append(Block(f"{parent} hour {hour + 1}", price, above_mw, "linked", parent))
    return blocks


def _cycle(task: Task, name: str, idle: Outcome) -> list[Block]:
    """The purchase at the forecast's price, and the sale at what then breaks even."""
    timeline, best = task.inputs.timeline, _best_plan(task)
    if best is None:
        return []
    mw, point = (
        np.array(best[0].position_mw[: timeline.kept]),
        np.array(task.inputs.price_eur_mwh[: timeline.kept]),
    )
    bought_mw, sold_mw = mw.clip(max=0), mw.clip(min=0)
    if min(-bought_mw.sum(), sold_mw.sum()) < 1e-3:
        return []
    gain_eur_h = (deliver(task, mw.tolist()).value_eur - idle.value_eur) / timeline.hours
    return [
        Block(f"{name} pump", bought_mw @ point / bought_mw.sum(), bought_mw),
        Block(
            f"{name} generate",
            (sold_mw @ point - gain_eur_h) / sold_mw.sum(),
            sold_mw,
            "loop",
            f"{name} pump",
        ),
    ]
