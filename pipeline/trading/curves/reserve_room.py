"""Keeps a large river's curves within what leaves its reserve possible.

With every call of reserve in it, the model is too slow to solve on each price path. Among many
units the reserve finds a place at any volume between these bounds.
"""

from dataclasses import replace

import numpy as np

from pipeline.day.orders import Curve
from pipeline.planning.delivery import deliver
from pipeline.planning.task import Task
from pipeline.solver.background import note_progress
from pipeline.trading.curves.price_paths import PriceGrid

# Of the effort. A floor that is a little too high is still one that can be delivered.
_FLOOR_EFFORT = 0.02


def leaving_reserve(task: Task, curves: list[Curve], grid: PriceGrid) -> tuple[list[Curve], bool]:
    """`curves` are those of the same plants without any reserve. Also says if time ran out."""
    portfolio, count = task.portfolio, task.inputs.timeline.count
    note_progress("finding what the reserve keeps on")
    at_floor = replace(task.inputs, price_eur_mwh=[grid.floor_eur_mwh] * count, scenarios=[])
    effort = _FLOOR_EFFORT * portfolio.planning.effort
    outcome = deliver(replace(task, inputs=at_floor, effort=effort), [])
    up_mw = np.zeros(count)
    for run in outcome.reserves:
        up_mw += portfolio.reserves[run.product].up * np.array(run.reserve_mw)
    return [
        Curve(
            c.prices_eur_mwh, c.volumes_mw.clip(max=c.volumes_mw[-1] - kept_mw).clip(min=least_mw)
        )
        for c, least_mw, kept_mw in zip(curves, outcome.position_mw, up_mw, strict=False)
    ], outcome.status == "time_limit"
