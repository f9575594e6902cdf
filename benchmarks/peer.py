"""The same day in PyPSA with HiGHS, in an easier form.

Turbines and pumps are linear, at the efficiency of full load, and may run together. A start has one
cost, and water one value. Heads, minimum releases and water on its way at midnight are ignored.
"""

import logging
import sys
from collections.abc import Iterator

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


def plan_with_pypsa(
    portfolio: Portfolio, inputs: DayInputs, state: State, whole_units: bool = False
) -> pd.DataFrame:
    """Builds, solves, and reads back each plant's power.

    Without `whole_units`, turbines and pumps have no minimum and no starts.
    """
    for name in ("pypsa", "linopy"):
        logging.getLogger(name).setLevel(logging.ERROR)
    pypsa.options.api.legacy_string_dtype = True
    grid, hours = pypsa.Network(), inputs.timeline.hours
    grid.set_snapshots(range(inputs.timeline.count))
    units, farms = portfolio.thermal_units, portfolio.wind_farms
    grid.add("Bus", ["power", "sea", *portfolio.reservoirs])
    free = {"p_nom": _UNLIMITED, "p_min_pu": -1}
    prices_eur_mw = [hours * eur_mwh for eur_mwh in inputs.price_eur_mwh]
    grid.add("Generator", "market", bus="power", marginal_cost=prices_eur_mw, **free)
    grid.add("Generator", "sea", bus="sea", **free)
    _add_reservoirs(grid, portfolio, inputs, state)
    links = pd.DataFrame(_links(portfolio, inputs, state, whole_units)).set_index("name")
    grid.add("Link", links.index, **links)
    grid.add(
        "Generator",
        list(units),
        bus="power",
        committable=True,
        p_nom=[unit.max_mw for unit in units.values()],
        p_min_pu=[unit.min_mw / unit.max_mw for unit in units.values()],
        marginal_cost=[hours * inputs.profile(unit.cost_eur_mwh)[0] for unit in units.values()],
        start_up_cost=[min(unit.start_cost_eur_by_hours_off.values()) for unit in units.values()],
        up_time_before=[int(state.thermal[name].on) for name in units],
    )
    available_mw = pd.DataFrame(inputs.available_mw, index=grid.snapshots)
    grid.add("Generator", list(farms), bus="power", p_nom=1, p_max_pu=available_mw)
    options = {"mip_rel_gap": 0, "mip_abs_gap": portfolio.planning.gap_eur, "output_flag": False}
    status, _ = grid.optimize(
        solver_name="highs",
        io_api="direct",
        solver_options=options,
        include_objective_constant=False,
    )
    assert status == "ok"
    return pd.concat([grid.generators_t.p, -grid.links_t.p2], axis=1)


def _add_reservoirs(
    grid: pypsa.Network, portfolio: Portfolio, inputs: DayInputs, state: State
) -> None:
    """Water is in m3/s times intervals."""
    lakes, count, hours = portfolio.reservoirs, inputs.timeline.count, inputs.timeline.hours
    worths = water_worths(portfolio, inputs, count - 1)
    worth = {name: hours * marginal_eur_he(worths, state.volume_he, name) for name in lakes}
    grid.add(
        "Store",
        list(lakes),
        bus=list(lakes),
        e_nom=[HE_PER_HM3 * inputs.profile(lake.max_hm3)[0] / hours for lake in lakes.values()],
        e_initial=[state.volume_he[name] / hours for name in lakes],
        marginal_cost_storage=-pd.DataFrame([dict.fromkeys(lakes, 0.0)] * (count - 1) + [worth]),
    )
    grid.add("Load", list(lakes), bus=list(lakes), p_set=-pd.DataFrame(inputs.inflow_m3s))


def _links(
    portfolio: Portfolio, inputs: DayInputs, state: State, whole_units: bool
) -> Iterator[dict[str, object]]:
    free = {"committable": False, "p_min_pu": 0.0, "start_up_cost": 0.0, "up_time_before": 0}
    for route in portfolio.routes:
        down = free | {"bus0": route.source, "bus1": route.to or "sea", "bus2": "power"}
        down |= {
            "delay": round(route.delay_minutes / inputs.timeline.minutes),
            "cyclic_delay": False,
        }
        up = down | {"bus0": down["bus1"], "bus1": down["bus0"], "delay": 0}
        if route.kind == "spill":
            yield down | {"name": f"{route.name} spill", "p_nom": _UNLIMITED, "efficiency2": 0}
            continue
        for curve, pumps, names in portfolio.hydro_plants[route.name].unit_groups():
            full_m3s = curve.flow_m3s[-1]
            link = (up if pumps else down) | {
                "efficiency2": curve.power_mw[-1] / full_m3s * (-1 if pumps else 1)
            }
            if not whole_units:
                yield link | {"name": f"{route.name} {names[0]}", "p_nom": curve.count * full_m3s}
            for name in names if whole_units else ():
                yield link | {
                    "name": f"{route.name} {name}",
                    "p_nom": full_m3s,
                    "committable": True,
                    "p_min_pu": curve.flow_m3s[0] / full_m3s,
                    "start_up_cost": curve.start_cost_eur,
                    "up_time_before": int(name in state.running[route.name]),
                }
