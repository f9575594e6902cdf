"""Reservoirs joined by plants, gates and spillways (Knežević et al., eq. 17-28)."""

import math
from functools import partial

from pipeline.day.state import Parcel
from pipeline.model.component import Component, Holding
from pipeline.model.context import Context, Stage
from pipeline.model.hydro.bypass import bypass_flow_m3s, most_bypass_m3s, sure_bypass_m3s
from pipeline.model.hydro.forced_fall import joint_ranges, lift_m3s
from pipeline.model.hydro.plant import Plant
from pipeline.model.hydro.plant_reserves import PlantCalls
from pipeline.model.hydro.reservoir import Basin
from pipeline.model.hydro.reservoir_reserves import hold_in_reservoir
from pipeline.model.hydro.river_heads import RiverHeads
from pipeline.model.hydro.smoothing import spill_leeway
from pipeline.model.hydro.spillway import Spillway
from pipeline.model.hydro.travel import arrival_shares, still_travelling
from pipeline.model.outcome import GateRun, Outcome
from pipeline.model.water_value import earn_end_value
from pipeline.portfolio.river import Route
from pipeline.solver.linear import Expr, total, value

# Steers the plan and is in no profit. The river is let down ahead of an outage if there is time.
_SUDDEN_FALL_EUR_M3S = 1e6


class River(Component):
    def __init__(self, context: Context, reservoirs: list[str]) -> None:
        self._context, self._names = context, reservoirs
        routes = [route for route in context.portfolio.routes if route.source in reservoirs]
        self.plants = {
            route.name: context.shared(Stage.DISPATCH, route, partial(Plant, name=route.name))
            for route in routes
            if route.kind == "plant"
        }
        self.power_mw = {name: plant.power_mw for name, plant in self.plants.items()}
        self.flow_m3s = {route: self._route_flow_m3s(route) for route in routes}
        self._parcels = [parcel for parcel in context.state.travelling if parcel.to in reservoirs]
        arriving_m3s = self._arriving_m3s()
        spills_m3s = {r.name: flows for r, flows in self.flow_m3s.items() if r.kind == "spill"}
        self.basins = {}
        for name in reservoirs:
            outlets = [flows for route, flows in self.flow_m3s.items() if route.source == name]
            release_m3s = [total(flows[t] for flows in outlets) for t in context.intervals]
            lifts_m3s = [self._release_lift_m3s(name, release_m3s, t) for t in context.intervals]
            spillway = Spillway(context, name, spills_m3s[name])
            self.basins[name] = Basin(
                context, name, release_m3s, arriving_m3s[name], lifts_m3s, spillway
            )
        earn_end_value(
            context,
            {name: basin.volume_he[-1] for name, basin in self.basins.items()},
            {name: basin.content_he for name, basin in self.basins.items()},
        )
        self.heads = RiverHeads(context, self.plants, self.basins, self.flow_m3s)
        context.problem.leeways.append(
            partial(spill_leeway, context, self.plants, self.basins, self.flow_m3s)
        )

    def _route_flow_m3s(self, route: Route) -> list[Expr]:
        if route.kind == "plant":
            return self.plants[route.name].release_m3s
        return bypass_flow_m3s(self._context, route)

    def _release_lift_m3s(self, name: str, release_m3s: list[Expr], t: int) -> Expr:
        """What gates and spillway cannot make up of the flow that an outage takes."""
        context, reservoir = self._context, self._context.portfolio.reservoirs[name]
        if reservoir.release_ramp_m3s_h is None or "release_ramp_m3s_h" in reservoir.penalties:
            return 0.0
        plants = [
            p for n, p in self.plants.items() if context.portfolio.hydro_plants[n].source == name
        ]
        if not any(plant.outage_begins(t) for plant in plants):
            return 0.0
        bypass_m3s = sure_bypass_m3s(context, name)
        if bypass_m3s[t] == math.inf:
            return 0.0
        opening_m3s = context.state.release_m3s[name]
        earlier_m3s = release_m3s[t - 1] if t else opening_m3s
        full_m3s = most_bypass_m3s(context, name)[t - 1] + sum(p.full_flow_m3s for p in plants)
        if full_m3s == math.inf:
            full_m3s = opening_m3s + t * reservoir.release_ramp_m3s_h * context.hours
        ranges = joint_ranges([[(0, bypass_m3s[t])], *(p.flow_ranges_m3s(t) for p in plants)])
        step_m3s = reservoir.release_ramp_m3s_h * context.hours
        lift = lift_m3s(context, earlier_m3s, full_m3s if t else opening_m3s, step_m3s, ranges)
        context.steer(-_SUDDEN_FALL_EUR_M3S * lift)
        return lift

    def _arriving_m3s(self) -> dict[str, list[list[Expr]]]:
        """Terms by reservoir and interval, with one more entry for after the horizon."""
        timeline = self._context.inputs.timeline
        terms: dict[str, list[list[Expr]]] = {
            name: [[] for _ in range(timeline.count + 1)] for name in self._names
        }
        for parcel in self._parcels:
            for t, share in arrival_shares(parcel.from_minute, parcel.until_minute, timeline):
                terms[parcel.to][t].append(share * parcel.flow_m3s)
        for route, flows in self.flow_m3s.items():
            for sent, flow in enumerate(flows):
                if route.to:
                    for t, share in arrival_shares(*self._arrival_minutes(route, sent), timeline):
                        terms[route.to][t].append(share * flow)
                if route.kind == "plant" and self._context.portfolio.hydro_plants[route.name].pumps:
                    pumped_m3s = self.plants[route.name].pumped_m3s[sent]
                    terms[route.source][sent].append(pumped_m3s)
                    if route.to:
                        terms[route.to][sent].append(-pumped_m3s)
        return terms

    def _arrival_minutes(self, route: Route, sent: int) -> tuple[float, float]:
        minutes = self._context.inputs.timeline.minutes
        return sent * minutes + route.delay_minutes, (sent + 1) * minutes + route.delay_minutes

    def true_heads_m(self) -> dict[str, list[float]]:
        return self.heads.true_m()

    def hold(self, context: Context, holdings: dict[str, list[Holding]]) -> None:
        calls = [
            PlantCalls(context, plant, holdings[name])
            for name, plant in self.plants.items()
            if name in holdings
        ]
        for route, spill_m3s in self.flow_m3s.items():
            if calls and route.kind == "spill":
                hold_in_reservoir(context, route.name, self.basins[route.name], spill_m3s, calls)

    def report(self, outcome: Outcome) -> None:
        timeline = self._context.inputs.timeline
        true_heads_m = self.true_heads_m()
        for name, plant in self.plants.items():
            plant.report(outcome, true_heads_m.get(name))
        parcels = list(self._parcels)
        for route, flows in self.flow_m3s.items():
            flow_m3s = list(map(value, flows))
            if route.kind == "gate":
                outcome.gates.append(GateRun(route.name, flow_m3s))
            if route.kind == "spill":
                outcome.reservoirs.append(self.basins[route.name].run(flow_m3s))
            if route.to and route.delay_minutes:
                for sent, flow in enumerate(flow_m3s[: timeline.kept]):
                    begin, end = self._arrival_minutes(route, sent)
                    parcels.append(
                        Parcel(to=route.to, from_minute=begin, until_minute=end, flow_m3s=flow)
                    )
        outcome.travelling += still_travelling(parcels, timeline.kept * timeline.minutes)
