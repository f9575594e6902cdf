"""Rows that every plan with whole units keeps, and that a unit which is partly on does not.

They change no optimum. They bring the relaxation nearer to it, and so narrow the proven gap.
"""

from collections.abc import Sequence

from pipeline.model.context import Context
from pipeline.model.hydro.river import River
from pipeline.solver.linear import Expr, total
from pipeline.solver.problem import Problem


def cut_minimum_releases(context: Context, river: River) -> None:
    """While no turbine runs, gates and spillway pass all of a minimum release."""
    for name in river.basins:
        reservoir = context.portfolio.reservoirs[name]
        if not reservoir.min_release_m3s or not context.is_rigid(reservoir, "min_release_m3s"):
            continue
        routes = [route for route in river.flow_m3s if route.source == name]
        turbines = [
            machines
            for route in routes
            if route.kind == "plant"
            for machines in river.plants[route.name].machines
            if not machines.group.pumps
        ]
        bypasses_m3s = [river.flow_m3s[route] for route in routes if route.kind != "plant"]
        for t, least_m3s in enumerate(context.inputs.profile(reservoir.min_release_m3s)):
            if turbines and least_m3s > 0:
                running = total(machines.running[t] for machines in turbines)
                bypass_m3s = total(flows[t] for flows in bypasses_m3s)
                context.problem.at_most(least_m3s * (1 - running), bypass_m3s)


def cut_small_volumes(
    problem: Problem,
    rivers: Sequence[River],
    position_mw: list[Expr],
    bid_mw: list[float],
    surplus_mw: list[Expr],
) -> None:
    """Where less is sold than one turbine can make, it makes no more than that while it runs."""
    plants = [plant for river in rivers for plant in river.plants.values()]
    turbines = [m for plant in plants for m in plant.machines if not m.group.pumps]
    for t, mw in enumerate(bid_mw):
        room_mw = max(mw - problem.least(position_mw[t]), 0)
        larger = [m for m in turbines if room_mw < m.scale[t] * m.group.curve.power_mw[-1]]
        too_large = [m for m in larger if room_mw < m.scale[t] * m.group.curve.power_mw[0]]
        for together in [too_large, *([m] for m in larger if m not in too_large)]:
            beyond_mw = total(m.power_mw[t] - room_mw * m.running[t] for m in together)
            problem.at_most(beyond_mw, surplus_mw[t] if together else 0)
