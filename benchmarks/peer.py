"""The same day in PyPSA with HiGHS, in an easier form.

Turbines and pumps are linear from 0 to full load, with no minimum and no rule against running
together. A start has one cost. Water on its way at either midnight is ignored.
"""

import logging
import sys

import pandas as pd

from pipeline.basics.units import HE_PER_HM3
from pipeline.day.inputs import DayInputs
from pipeline.day.state import State
from pipeline.model.water_value import marginal_eur_he, water_worths
from pipeline.portfolio.portfolio import Portfolio

try:
    import pypsa
except ImportError:
    sys.exit("This benchmark needs PyPSA: pip install '.[benchmarks]'")

_UNLIMITED = 1e5


def plan_with_pypsa(portfolio: Portfolio, inputs: DayInputs, state: State) -> pd.DataFrame:
    """Builds, solves, and reads back each plant's power. Water is in HE."""
    for name in ("pypsa", "linopy"):
        logging.getLogger(name).setLevel(logging.ERROR)
    grid, count = pypsa.Network(), inputs.timeline.count
    grid.set_snapshots(range(count))
    lakes, units, farms = portfolio.reservoirs, portfolio.thermal_units, portfolio.wind_farms
    grid.add("Bus", ["power", "sea", *lakes])
    free = {"p_nom": _UNLIMITED, "p_min_pu": -1}
    grid.add("Generator", "market", bus="power", marginal_cost=inputs.price_eur_mwh, **free)
    grid.add("Generator", "sea", bus="sea", **free)
    worths = water_worths(portfolio, inputs, count - 1)
    worth = {name: marginal_eur_he(worths, state.volume_he, name) for name in lakes}
    grid.add(
        "Store",
        list(lakes),
        bus=list(lakes),
        e_nom=[HE_PER_HM3 * inputs.profile(lake.max_hm3)[0] for lake in lakes.values()],
        e_initial=[state.volume_he[name] for name in lakes],
        marginal_cost_storage=-pd.DataFrame([dict.fromkeys(lakes, 0.0)] * (count - 1) + [worth]),
    )
    grid.add("Load", list(lakes), bus=list(lakes), p_set=-pd.DataFrame(inputs.inflow_m3s))
    links = []
    for route in portfolio.routes:
        way = {"bus0": route.source, "bus1": route.to or "sea", "bus2": "power"}
        down = way | {"delay": round(route.delay_minutes / 60), "cyclic_delay": False}
        if route.kind == "spill":
            links.append(
                down | {"name": f"{route.name} spill", "p_nom": _UNLIMITED, "efficiency2": 0}
            )
            continue
        for curve, pumps, names in portfolio.hydro_plants[route.name].unit_groups():
            up = down | {"bus0": way["bus1"], "bus1": way["bus0"], "delay": 0}
            mw_per_m3s = curve.power_mw[-1] / curve.flow_m3s[-1] * (-1 if pumps else 1)
            size = {"p_nom": curve.count * curve.flow_m3s[-1], "efficiency2": mw_per_m3s}
            links.append((up if pumps else down) | size | {"name": f"{route.name} {names[0]}"})
    table = pd.DataFrame(links).set_index("name")
    grid.add("Link", table.index, **table)
    grid.add(
        "Generator",
        list(units),
        bus="power",
        committable=True,
        p_nom=[unit.max_mw for unit in units.values()],
        p_min_pu=[unit.min_mw / unit.max_mw for unit in units.values()],
        marginal_cost=[unit.cost_eur_mwh for unit in units.values()],
        start_up_cost=[min(unit.start_cost_eur_by_hours_off.values()) for unit in units.values()],
        up_time_before=[int(state.thermal[name].on) for name in units],
    )
    grid.add(
        "Generator", list(farms), bus="power", p_nom=1, p_max_pu=pd.DataFrame(inputs.available_mw)
    )
    options = {"mip_rel_gap": 0, "mip_abs_gap": portfolio.planning.gap_eur, "output_flag": False}
    status, _ = grid.optimize(
        solver_name="highs",
        io_api="direct",
        solver_options=options,
        include_objective_constant=False,
    )
    assert status == "ok"
    return pd.concat([grid.generators_t.p, -grid.links_t.p2], axis=1)
