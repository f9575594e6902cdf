"""A day's monitored lines as arrays, from an operator's figures or from a case."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pipeline.basics.errors import HeadraceError, suggest
from pipeline.day.inputs import DayInputs
from pipeline.network.power_flow import PowerFlow
from pipeline.portfolio.network import Line, Network
from pipeline.portfolio.portfolio import Portfolio


class Infeed(NamedTuple):
    """A plant, or those of its unit groups that share a bus. No `units` means all."""

    plant: str
    units: tuple[str, ...] = ()


class Monitored(NamedTuple):
    """One line, as it is or after another's outage. Series are by interval."""

    line: str
    outage: str | None
    ptdf: np.ndarray
    other_mw: np.ndarray
    forward_mw: np.ndarray
    reverse_mw: np.ndarray
    risk: float


@dataclass(frozen=True)
class Grid:
    infeeds: list[Infeed]
    lines: list[Monitored]

    def stacked(self, field: str) -> np.ndarray:
        return np.array([getattr(line, field) for line in self.lines])


def infeeds_of(portfolio: Portfolio, network: Network) -> dict[Infeed, int]:
    """Each with the number of its first unit group."""
    places: list[dict] = [network.buses, *(line.ptdf for line in network.lines.values())]
    infeeds = {}
    for name in portfolio.plant_names:
        lists = [by_group for place in places if isinstance(by_group := place.get(name), list)]
        if not lists or name not in portfolio.hydro_plants:
            infeeds[Infeed(name)] = 0
            continue
        alike: dict[tuple, tuple[int, list[str]]] = {}
        for n, group in enumerate(portfolio.hydro_plants[name].unit_groups()):
            alike.setdefault(tuple(by_group[n] for by_group in lists), (n, []))[1].extend(
                group.units
            )
        infeeds |= {Infeed(name, tuple(units)): n for n, units in alike.values()}
    return infeeds


def day_grid(
    portfolio: Portfolio, inputs: DayInputs, flow: PowerFlow | None, planned_mw: np.ndarray
) -> Grid:
    """`planned_mw` is by infeed and interval."""
    network, kept = portfolio.network, inputs.timeline.kept
    assert network is not None
    infeeds = infeeds_of(portfolio, network)
    steered = np.array([infeed.plant not in portfolio.wind_farms for infeed in infeeds])

    def placed(given: dict) -> list:
        values = [(given[infeed.plant], n) for infeed, n in infeeds.items()]
        return [setting[n] if isinstance(setting, list) else setting for setting, n in values]

    def monitored(
        name: str, line: Line, ptdf: np.ndarray, other_mw: np.ndarray | float, rating_mw: float
    ) -> Monitored:
        other_mw = other_mw + np.array(inputs.profile(line.other_flow_mw)[:kept])
        forward_mw = np.array(inputs.profile(line.limit_mw, rating_mw)[:kept])
        has_reverse_limit = line.reverse_limit_mw is not None
        reverse_mw = (
            np.array(inputs.profile(line.reverse_limit_mw)[:kept])
            if has_reverse_limit
            else forward_mw
        )
        if line.net_of_plan:
            other_mw = other_mw - (ptdf * steered) @ planned_mw
        return Monitored(
            name, None, ptdf, other_mw, forward_mw, reverse_mw, line.risk or network.risk
        )

    lines = [
        monitored(name, line, np.array(placed(line.ptdf), dtype=float), 0.0, np.inf)
        for name, line in network.lines.items()
        if line.ptdf
    ]
    if flow:
        buses = placed(network.buses)
        ptdf = flow.ptdf(buses)
        other_mw = flow.other_flows_mw(buses, np.array(inputs.profile(network.load_scale)[:kept]))
        whole = [
            monitored(
                name, network.lines.get(name, Line()), ptdf[n], other_mw[n], flow.rating_mw[n]
            )
            for n, name in enumerate(flow.names)
        ]
        limited = [
            n
            for n, limits in enumerate(whole)
            if min(limits.forward_mw[0], limits.reverse_mw[0]) < np.inf
        ]
        lines += [whole[n] for n in limited]
        for outage in dict.fromkeys(network.line_outages):
            out, shares = flow.names.index(outage), flow.outage_factors(outage)
            lines += [
                whole[n]._replace(
                    outage=outage,
                    ptdf=ptdf[n] + shares[n] * ptdf[out],
                    other_mw=whole[n].other_mw + shares[n] * whole[out].other_mw,
                )
                for n in limited
                if n != out
            ]
    return Grid(list(infeeds), lines)


def check_case(network: Network, flow: PowerFlow) -> None:
    """That the portfolio's buses and lines are in it."""

    def refuse(key: str, fault: str) -> HeadraceError:
        return HeadraceError(f"portfolio.yaml, network.{key}: {fault}")

    for plant, plant_buses in network.buses.items():
        for bus in set(plant_buses if isinstance(plant_buses, list) else [plant_buses]) - set(
            flow.index
        ):
            raise refuse(f"buses.{plant}", f"{network.matpower} has no live bus {bus}. Name one.")
    changed = {name: line for name, line in network.lines.items() if not line.ptdf}
    for key, names in (("lines", list(changed)), ("line_outages", network.line_outages)):
        for name in (name for name in names if name not in flow.names):
            raise refuse(key, f"the case has no live line '{name}'. {suggest(name, flow.names)}")
    for name, line in network.lines.items():
        if name in flow.names and (line.ptdf or line.net_of_plan):
            raise refuse(f"lines.{name}", "is in the case. Remove its ptdf and net_of_plan.")
    limits = [line.limit_mw is not None for line in network.lines.values()]
    if np.isinf(flow.rating_mw).all() and not any(limits):
        raise refuse("lines", "no line of the case has a rating. Give limit_mw for some.")
    for outage in network.line_outages:
        flow.outage_factors(outage)
