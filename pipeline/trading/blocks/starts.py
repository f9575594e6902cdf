"""A thermal unit's runs as blocks: the minimum load with the start, and linked output above it."""

from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from pipeline.day.orders import Block
from pipeline.model.thermal.start_costs import start_cost_eur
from pipeline.model.thermal.unit import running_cost_eur_h
from pipeline.trading.blocks.plant import BlockPlant, spells
from pipeline.trading.ticks import ticks_down, ticks_up


class _Output(NamedTuple):
    """By interval: power above the parent's, and what it adds to the cost."""

    power_mw: np.ndarray
    cost_eur_h: np.ndarray

    @property
    def break_even_eur_mwh(self) -> float:
        return float(self.cost_eur_h.sum() / self.power_mw.sum())

    def joined(self, other: "_Output") -> "_Output":
        return _Output(self.power_mw + other.power_mw, self.cost_eur_h + other.cost_eur_h)


def start_blocks(plant: BlockPlant) -> list[Block]:
    """A family for each run of the best plan."""
    unit = plant.task.portfolio.thermal_units[plant.name]
    plan = plant.best_plan() if unit.min_mw else None
    if plan is None:
        return []
    plant.idle_plan()
    (run,) = plan.outcome.units
    before, blocks = plant.task.state.thermal[plant.name], list[Block]()
    for spell in spells(np.array(run.running[: plant.kept])):
        start_eur = float(np.array(run.start_cost_eur)[spell[0]])
        if spell[0]:
            # If the runs before it are rejected, the unit has been off for longer.
            pause_hours = spell[0] * plant.hours + (0 if before.on else before.hours)
            start_eur = max(start_eur, start_cost_eur(unit, pause_hours))
        name = f"{plant.name} start {plant.task.inputs.timeline.clock_times[spell[0]]:%H:%M}"
        # The clock shows one hour twice in autumn.
        name += " again" * any(block.name == name for block in blocks)
        blocks += _family(plant, name, spell, plan.position_mw, start_eur)
    return blocks


def _family(
    plant: BlockPlant, name: str, spell: list[int], power_mw: np.ndarray, start_eur: float
) -> list[Block]:
    unit, on = plant.task.portfolio.thermal_units[plant.name], np.isin(range(plant.kept), spell)
    least_mw = min(ticks_up(unit.min_mw, plant.tick_mw), ticks_down(unit.max_mw, plant.tick_mw))
    if not least_mw:
        return []
    full_mw = on * np.maximum(ticks_down(power_mw, plant.tick_mw), least_mw)
    ramps_mw_h = [ramp for ramp in (unit.ramp_up_mw_h, unit.ramp_down_mw_h) if ramp is not None]
    # Children are accepted one by one, which a slow unit could not follow.
    is_slow = full_mw.max() - least_mw > min(ramps_mw_h, default=np.inf) * plant.hours
    parent_mw = full_mw if is_slow else on * least_mw

    def cost_eur_h(mw: np.ndarray) -> np.ndarray:
        horizon_mw = np.resize(mw.clip(min=unit.min_mw), plant.task.inputs.timeline.count)
        return on * running_cost_eur_h(unit, plant.task.inputs, horizon_mw)[: plant.kept]

    parent_eur_h = cost_eur_h(parent_mw)
    price = plant.sale_price_eur_mwh(
        (parent_eur_h.sum() + start_eur / plant.hours) / parent_mw.sum()
    )
    if price is None:
        return []
    above = _Output((full_mw - parent_mw).round(6), cost_eur_h(full_mw) - parent_eur_h)
    family = [Block(name, price, parent_mw)]
    for child in _within_limit(plant, _by_hour(plant, above)):
        if (price := plant.sale_price_eur_mwh(child.break_even_eur_mwh)) is not None:
            family.append(
                Block(f"{name} part {len(family)}", price, child.power_mw, "linked", name)
            )
    return family


def _by_hour(plant: BlockPlant, above: _Output) -> list[_Output]:
    hours = []
    for spell in spells(above.power_mw > 0):
        for _, intervals in groupby(spell, lambda t: int(t * plant.hours)):
            within = np.isin(range(plant.kept), list(intervals))
            hours.append(_Output(above.power_mw * within, above.cost_eur_h * within))
    return hours


def _within_limit(plant: BlockPlant, children: list[_Output]) -> list[_Output]:
    """Merges neighbours, equal-priced ones first, until the family is small enough.

    No further, since each child that is accepted or rejected by itself earns more.
    """
    bidding, children = plant.bidding, list(children)

    def worth_eur(child: _Output) -> float:
        surplus_eur_h = plant.paths_eur_mwh @ child.power_mw - child.cost_eur_h.sum()
        return float(plant.hours * plant.chances @ surplus_eur_h.clip(min=0))

    def harm(one: _Output, other: _Output) -> tuple[bool, float, int]:
        both = one.joined(other)
        prices = {plant.sale_price_eur_mwh(child.break_even_eur_mwh) for child in (one, other)}
        loss_eur = worth_eur(one) + worth_eur(other) - worth_eur(both)
        return len(prices) > 1, round(loss_eur, 2), int(np.count_nonzero(both.power_mw))

    while len(children) > min(bidding.max_children, bidding.max_family_blocks - 1):
        harms = {
            n: harm(one, other)
            for n, (one, other) in enumerate(pairwise(children))
            if bidding.block_holes or len(spells(one.power_mw + other.power_mw > 0)) == 1
        }
        if harms:
            n = min(harms, key=harms.__getitem__)
            children[n : n + 2] = [children[n].joined(children[n + 1])]
        else:
            del children[int(np.argmin([worth_eur(child) for child in children]))]
    return children
