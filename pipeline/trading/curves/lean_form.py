"""Tells when the model's lean form, with a quarter of the rows, is as good as its relaxation.

In the lean form, turbines have no starts, never run below their best point, and may run beside a
pump.
"""

from collections.abc import Iterator

from pipeline.planning.task import Task
from pipeline.portfolio.hydro import HydroPlant
from pipeline.trading.parts import has_reserve


def lean_form_reaches_all(task: Task) -> bool:
    """Whether it has the same volumes: a spillway can take what a poor load would waste."""
    routes = {(route.kind, route.name): route for route in task.portfolio.routes}
    for name, plant in _hydro_plants(task):
        reservoir = task.portfolio.reservoirs[plant.source]
        spill, way, bypass = reservoir.spill, routes["plant", name], routes["spill", plant.source]
        limits = (
            *(plant.head, plant.ramp_m3s_h, plant.min_daily_hm3),
            *(spill.max_m3s, spill.capacity, spill.ramp_m3s_h, reservoir.min_release_m3s or None),
        )
        is_beside = (way.to, way.delay_minutes) == (bypass.to, bypass.delay_minutes)
        if plant.pumps or not is_beside or any(limit is not None for limit in limits):
            return False
    return not has_reserve(task)


def lean_form_earns_the_same(task: Task) -> bool:
    return lean_form_reaches_all(task) and not any(
        task.portfolio.reservoirs[plant.source].spill.cost_eur_he
        or any(group.curve.start_cost_eur for group in plant.unit_groups())
        for _, plant in _hydro_plants(task)
    )


def _hydro_plants(task: Task) -> Iterator[tuple[str, HydroPlant]]:
    plants = task.portfolio.hydro_plants
    return ((name, plants[name]) for spec in task.specs for name in spec.plants if name in plants)
