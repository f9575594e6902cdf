"""A hydro plant: its turbines and pumps, flow ramps and daily quotas."""

import math
from itertools import pairwise

from pipeline.model.component import Holding
from pipeline.model.context import Context, Stage
from pipeline.model.head import head_m
from pipeline.model.hydro_commitment import HydroCommitment
from pipeline.model.linear import Expr, total, value
from pipeline.model.machines import Machines
from pipeline.model.outcome import Outcome
from pipeline.units import HE_PER_HM3


class Plant:
    def __init__(self, context: Context, name: str) -> None:
        self.name, self._context = name, context
        self._plant = plant = context.portfolio.hydro_plants[name]
        intervals = context.intervals
        self._commitment = commitment = context.shared(
            Stage.COMMITMENTS, ("commitment", name), lambda own: HydroCommitment(own, name)
        )
        self.head_m = self._assumed_head_m()
        scale = [m / plant.head.reference_m if plant.head else 1.0 for m in self.head_m]
        self.machines = [
            Machines(context, name, group, running, scale)
            for group, running in zip(commitment.groups, commitment.running, strict=True)
        ]
        self._turbines = turbines = [m for m in self.machines if not m.group.pumps]
        self._pumps = pumps = [m for m in self.machines if m.group.pumps]
        self.release_m3s = [total(g.flow_m3s[t] for g in turbines) for t in intervals]
        self.pumped_m3s = [total(g.flow_m3s[t] for g in pumps) for t in intervals]
        self.pump_mw = [total(g.power_mw[t] for g in pumps) for t in intervals]
        made_mw = [total(g.power_mw[t] for g in turbines) for t in intervals]
        self.power_mw = [made - used for made, used in zip(made_mw, self.pump_mw, strict=True)]
        self._limit_mw = context.inputs.outage_limit_mw(context.portfolio, name)
        for t, limit_mw in enumerate(self._limit_mw):
            if limit_mw < math.inf:
                context.problem.at_most(made_mw[t] + self.pump_mw[t], limit_mw)
        for t, least_mw in enumerate(context.inputs.profile(plant.min_output_mw)):
            if least_mw:
                context.limit(name, plant, "min_output_mw", t, least_mw, made_mw[t])
        self._limit_ramps()
        self._limit_days()
        self._hold_pinned_flows()

    def _assumed_head_m(self) -> list[float]:
        """That of the last solve, or at first that of the opening volumes."""
        context = self._context
        if self._plant.head is None:
            return [math.nan] * len(context.intervals)
        opening = {
            name: [he] * len(context.intervals) for name, he in context.state.volume_he.items()
        }
        return context.refinements.head_m.get(self.name) or head_m(context, self.name, opening)

    def _limit_ramps(self) -> None:
        context, ramp_m3s_h = self._context, self._plant.ramp_m3s_h
        if ramp_m3s_h is not None:
            flows = [context.state.turbine_flow_m3s[self.name], *self.release_m3s]
            for t, (earlier, later) in enumerate(pairwise(flows)):
                for change in (later - earlier, earlier - later):
                    step_m3s = ramp_m3s_h * context.hours
                    context.limit(self.name, self._plant, "ramp_m3s_h", t, change, step_m3s)

    def _limit_days(self) -> None:
        """A day that the look-ahead cuts short has its share of the quota."""
        context, plant = self._context, self._plant
        if plant.min_daily_hm3 is None and plant.max_daily_hm3 is None:
            return
        least = context.inputs.profile(plant.min_daily_hm3)
        most = context.inputs.profile(plant.max_daily_hm3, math.inf)
        for day in context.inputs.timeline.days:
            cut = day.start > 0 and day.stop == len(context.intervals)
            he = HE_PER_HM3 * (min(len(day) * context.hours / 24, 1) if cut else 1)
            used_he, last = context.hours * total(self.release_m3s[t] for t in day), day[-1]
            for key, left, right in (
                ("min_daily_hm3", least[last] * he, used_he),
                ("max_daily_hm3", used_he, most[last] * he),
            ):
                context.limit(self.name, plant, key, last, left, right, HE_PER_HM3)

    def _hold_pinned_flows(self) -> None:
        pinned = self._context.refinements.pinned_m3s.get(self.name, ())
        for flows, values in zip((self.release_m3s, self.pumped_m3s), pinned, strict=False):
            for flow, pinned_m3s in zip(flows, values, strict=True):
                self._context.problem.equal(flow, pinned_m3s)

    def update_head(self, true_m: list[float], pin: bool) -> None:
        refinements = self._context.refinements
        refinements.head_m[self.name] = true_m
        if pin:
            flows = list(map(value, self.release_m3s)), list(map(value, self.pumped_m3s))
            refinements.pinned_m3s[self.name] = flows

    def hold(self, context: Context, holdings: list[Holding]) -> None:
        """A pump's load is spinning reserve, and a stopped turbine's quick start is not."""
        problem = context.problem
        for t, holding in enumerate(holdings):
            above_mw = {
                m: m.scale[t] * m.group.curve.power_mw[-1] * m.running[t] - m.power_mw[t]
                for m in self.machines
            }
            spinning_mw = total(above_mw[m] for m in self._turbines) + self.pump_mw[t]
            down_mw = total(above_mw[m] for m in self._pumps) + total(
                m.power_mw[t] - m.scale[t] * m.group.curve.power_mw[0] * m.running[t]
                for m in self._turbines
            )
            problem.at_most(holding.up_mw(spinning_only=True), spinning_mw)
            problem.at_most(holding.up_mw(), spinning_mw + self._quick_start_mw(context, t))
            problem.at_most(holding.down_mw(), down_mw)
            if self._limit_mw[t] < math.inf:
                problem.at_most(self.power_mw[t] + holding.up_mw(), self._limit_mw[t])
                problem.at_most(holding.down_mw() - self.power_mw[t], self._limit_mw[t])

    def _quick_start_mw(self, context: Context, t: int) -> Expr:
        commitment = self._commitment
        stopped = [
            (m.group.curve.quick_start_mw, counts[t], m.running[t])
            for m, counts in zip(self.machines, commitment.available, strict=True)
            if m.group.curve.quick_start_mw
        ]
        if not stopped:
            return 0.0
        quick_mw = context.problem.variable()
        all_mw = sum(mw * count for mw, count, _ in stopped)
        context.problem.at_most(quick_mw, all_mw - total(mw * n for mw, _, n in stopped))
        context.problem.at_most(quick_mw, all_mw * (1 - commitment.pumping[t]))
        return quick_mw

    def report(self, outcome: Outcome, true_head_m: list[float] | None) -> None:
        context = self._context
        committed = context.stage > Stage.BID or bool(context.portfolio.reserves)
        for machines in self.machines:
            for run in machines.unit_runs(committed or machines.group.curve.start_cost_eur > 0):
                if true_head_m:
                    run.head_m = self.head_m
                    run.head_error_mw = [
                        mw * (true / used - 1)
                        for mw, true, used in zip(
                            run.power_mw, true_head_m, self.head_m, strict=True
                        )
                    ]
                outcome.units.append(run)
