"""A hydro plant: its turbines and pumps, which never run together."""

from pipeline.model.context import Context
from pipeline.model.machines import Machines
from pipeline.model.outcome import Outcome, UnitRun
from pipeline.model.problem import total


class Plant:
    def __init__(self, context: Context, name: str) -> None:
        self.name, self._context = name, context
        plant = context.portfolio.hydro_plants[name]
        self.turbines = [
            Machines(context, f"{name}/turbines/{n}", group, pumps=False)
            for n, group in enumerate(plant.turbines)
        ]
        self.pumps = [
            Machines(context, f"{name}/pumps/{n}", group, pumps=True)
            for n, group in enumerate(plant.pumps)
        ]
        intervals = context.intervals
        self.release_m3s = [total(g.flow_m3s[t] for g in self.turbines) for t in intervals]
        self.pumped_m3s = [total(g.flow_m3s[t] for g in self.pumps) for t in intervals]
        self.power_mw = [
            total(g.power_mw[t] for g in self.turbines) - total(g.power_mw[t] for g in self.pumps)
            for t in intervals
        ]
        if self.turbines and self.pumps:
            self._one_mode_at_a_time()

    def _one_mode_at_a_time(self) -> None:
        problem = self._context.problem
        for t in self._context.intervals:
            pumping = problem.integer()
            for machines in self.pumps:
                problem.at_most(machines.running[t], machines.group.count * pumping)
            for machines in self.turbines:
                problem.at_most(machines.running[t], machines.group.count * (1 - pumping))

    def report(self, outcome: Outcome) -> None:
        for groups, word, kind, sign in (
            (self.turbines, "turbine", "hydro", 1),
            (self.pumps, "pump", "pump", -1),
        ):
            number = 0
            for machines in groups:
                flows = [machines.unit_flows_m3s(t) for t in self._context.intervals]
                for rank in range(machines.group.count):
                    number += 1
                    flow_m3s = [row[rank] if rank < len(row) else 0.0 for row in flows]
                    running = [flow > 1e-7 for flow in flow_m3s]
                    power_mw = [
                        sign * machines.curve_mw(flow) if on else 0.0
                        for flow, on in zip(flow_m3s, running, strict=True)
                    ]
                    signed_m3s = [sign * flow for flow in flow_m3s]
                    outcome.units.append(
                        UnitRun(self.name, f"{word} {number}", kind, running, power_mw, signed_m3s)
                    )
