"""Reservoirs joined by plants, gates and spillways (Knežević et al., eq. 17-28)."""

from pipeline.model.context import TIE_BREAK_EUR, Context
from pipeline.model.hydro_plant import Plant
from pipeline.model.outcome import GateRun, Outcome, ReservoirRun
from pipeline.model.problem import Expr, total, value
from pipeline.model.travel import arrival_shares, still_travelling
from pipeline.model.water_value import water_value_eur_he
from pipeline.portfolio.river import Route
from pipeline.state import Parcel
from pipeline.units import HE_PER_HM3


class River:
    def __init__(self, context: Context, reservoirs: list[str]) -> None:
        self._context, self._names = context, reservoirs
        routes = [route for route in context.portfolio.routes if route.source in reservoirs]
        self.plants = {r.name: Plant(context, r.name) for r in routes if r.kind == "plant"}
        self.power_mw = [
            total(plant.power_mw[t] for plant in self.plants.values()) for t in context.intervals
        ]
        self._flow_m3s = {route: self._route_flow_m3s(route) for route in routes}
        self._release_m3s = {name: self._limited_release_m3s(name) for name in reservoirs}
        self._parcels = [parcel for parcel in context.state.travelling if parcel.to in reservoirs]
        arriving_m3s = self._arriving_m3s()
        self._volume_he = {name: self._balance(name, arriving_m3s[name]) for name in reservoirs}
        worth_eur_he = water_value_eur_he(context.portfolio)
        for name in reservoirs:
            late_he = context.hours * total(arriving_m3s[name][-1])
            context.problem.earn(worth_eur_he[name] * (self._volume_he[name][-1] + late_he))

    def _route_flow_m3s(self, route: Route) -> list[Expr]:
        context, problem = self._context, self._context.problem
        if route.kind == "plant":
            return self.plants[route.name].release_m3s
        if route.kind == "gate":
            gate = context.portfolio.gates[route.name]
            flows = [problem.variable(gate.min_m3s, gate.max_m3s) for _ in context.intervals]
            cost_eur_he, reluctance_eur_he = 0.0, TIE_BREAK_EUR / 2
        else:
            spill = context.portfolio.reservoirs[route.name].spill
            flows = [problem.variable(0, spill.max_m3s) for _ in context.intervals]
            cost_eur_he, reluctance_eur_he = spill.cost_eur_he, TIE_BREAK_EUR
        # Among equal plans: a gate before the spillway, and late before early.
        for t, flow in enumerate(flows):
            eur_he = cost_eur_he + reluctance_eur_he * (2 - t / len(flows))
            problem.earn(-eur_he * context.hours * flow)
        return flows

    def _limited_release_m3s(self, name: str) -> list[Expr]:
        context = self._context
        reservoir = context.portfolio.reservoirs[name]
        outlets = [flows for route, flows in self._flow_m3s.items() if route.source == name]
        releases = [total(flows[t] for flows in outlets) for t in context.intervals]
        for release in releases:
            if reservoir.min_release_m3s:
                context.problem.at_most(reservoir.min_release_m3s, release)
            if reservoir.max_release_m3s is not None:
                context.problem.at_most(release, reservoir.max_release_m3s)
        return releases

    def _arriving_m3s(self) -> dict[str, list[list[Expr]]]:
        """Terms by reservoir and interval, with one more entry for after the horizon."""
        timeline = self._context.inputs.timeline
        terms: dict[str, list[list[Expr]]] = {
            name: [[] for _ in range(timeline.count + 1)] for name in self._names
        }
        for parcel in self._parcels:
            for t, share in arrival_shares(parcel.from_minute, parcel.until_minute, timeline):
                terms[parcel.to][t].append(share * parcel.flow_m3s)
        for route, flows in self._flow_m3s.items():
            for sent, flow in enumerate(flows):
                if route.to:
                    for t, share in arrival_shares(*self._arrival_minutes(route, sent), timeline):
                        terms[route.to][t].append(share * flow)
                if route.kind == "plant" and self.plants[route.name].pumps:
                    pumped_m3s = self.plants[route.name].pumped_m3s[sent]
                    terms[route.source][sent].append(pumped_m3s)
                    if route.to:
                        terms[route.to][sent].append(-pumped_m3s)
        return terms

    def _arrival_minutes(self, route: Route, sent: int) -> tuple[float, float]:
        minutes = self._context.inputs.timeline.minutes
        return sent * minutes + route.delay_minutes, (sent + 1) * minutes + route.delay_minutes

    def _balance(self, name: str, arriving_m3s: list[list[Expr]]) -> list[Expr]:
        context = self._context
        reservoir = context.portfolio.reservoirs[name]
        volumes_he = [context.state.volume_he[name]]
        for t, inflow_m3s in enumerate(context.inputs.inflow_m3s[name]):
            volume_he = context.problem.variable(
                reservoir.min_hm3 * HE_PER_HM3, reservoir.max_hm3 * HE_PER_HM3
            )
            net_m3s = total([inflow_m3s, *arriving_m3s[t]]) - self._release_m3s[name][t]
            context.problem.equal(volume_he, context.hours * net_m3s + volumes_he[-1])
            volumes_he.append(volume_he)
        return volumes_he[1:]

    def report(self, outcome: Outcome) -> None:
        timeline = self._context.inputs.timeline
        for plant in self.plants.values():
            plant.report(outcome)
        parcels = list(self._parcels)
        for route, flows in self._flow_m3s.items():
            flow_m3s = list(map(value, flows))
            if route.kind == "gate":
                outcome.gates.append(GateRun(route.name, flow_m3s))
            if route.kind == "spill":
                volume_he = list(map(value, self._volume_he[route.name]))
                release_m3s = list(map(value, self._release_m3s[route.name]))
                outcome.reservoirs.append(
                    ReservoirRun(route.name, volume_he, flow_m3s, release_m3s)
                )
            if route.to and route.delay_minutes:
                for sent, flow in enumerate(flow_m3s[: timeline.kept]):
                    begin, end = self._arrival_minutes(route, sent)
                    parcels.append(
                        Parcel(to=route.to, from_minute=begin, until_minute=end, flow_m3s=flow)
                    )
        outcome.travelling += still_travelling(parcels, timeline.kept * timeline.minutes)
