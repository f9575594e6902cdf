"""When a thermal unit is on: starts, stops, minimum times, must-run and outages.

The three-variable form with the minimum-time rows of Morales-España, Latorre and Ramos (2013).
"""

import math

from pipeline.model.context import Context, Stage
from pipeline.model.thermal.start_costs import charge_starts
from pipeline.solver.linear import Expr, total


class ThermalCommitment:
    def __init__(self, context: Context, name: str) -> None:
        unit, before = context.portfolio.thermal_units[name], context.state.thermal[name]
        problem = context.problem

        def intervals(hours: float) -> int:
            return math.ceil(hours / context.hours - 1e-9)

        limits_mw = context.inputs.outage_limit_mw(context.portfolio, name)
        # 0 while the unit cannot run at all.
        self.most_mw = [min(mw, unit.max_mw) if mw >= unit.min_mw else 0.0 for mw in limits_mw]
        self.on = on = [context.commitment(int(mw > 0)) for mw in self.most_mw]
        self.starts: list[Expr] = [problem.variable(0, 1) for _ in on]
        self.stops: list[Expr] = [problem.variable(0, 1) for _ in on]
        self.up, down = max(intervals(unit.min_up_hours), 1), max(intervals(unit.min_down_hours), 1)
        owed = intervals((unit.min_up_hours if before.on else unit.min_down_hours) - before.hours)
        # 1 where the unit is off and free to start.
        self.ready = []
        # An outage ends a minimum up time.
        back_from = 0
        for t in context.intervals:
            back_from = back_from if self.most_mw[t] else t + 1
            problem.equal(
                on[t] - (on[t - 1] if t else int(before.on)), self.starts[t] - self.stops[t]
            )
            problem.at_most(
                total(self.starts[min(max(t - self.up + 1, back_from), t) : t + 1]), on[t]
            )
            resting = total(self.stops[max(t - down + 1, 0) : t + 1])
            problem.at_most(resting, 1 - on[t])
            held = t < owed and not (before.on and back_from)
            if held:
                problem.equal(on[t], int(before.on))
            if unit.must_run and self.most_mw[t]:
                context.limit(name, unit, "must_run", t, 1, on[t])
            waiting = resting if unit.min_down_hours else 0
            self.ready.append(1 - on[t] - waiting if self.most_mw[t] and not held else 0)
        charge_starts(context, unit, before, on, self.starts, self.stops)
        context.keep_decided(Stage.COMMITMENTS, name, [name], "running", on)
