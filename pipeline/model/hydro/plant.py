"""A hydro plant: its turbines and pumps, flow ramps and daily quotas."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pipeline.basics.units import HE_PER_HM3
from pipeline.model.context import Context, Stage
from pipeline.model.hydro.commitment import HydroCommitment
from pipeline.model.hydro.flow_loss import part_load_gains_mw
from pipeline.model.hydro.forced_fall import Ranges, lift_m3s, turbine_ranges
from pipeline.model.hydro.head import Cause, HeadLaw
from pipeline.model.hydro.machines import Machines
from pipeline.model.outcome import Outcome
from pipeline.solver.linear import Expr, total

# Of the flow at a derating. The rest leaves room for the head to move between solves.
_HEAD_SHARE = 0.999


class Quota(NamedTuple):
    """The water through a plant's turbines in one day."""

    day: range
    least_he: float
    used_he: Expr
    most_he: float


class Plant:
    def __init__(self, context: Context, name: str) -> None:
        self.name, self._context = name, context
        self._plant = plant = context.portfolio.hydro_plants[name]
        intervals = context.intervals
        self.commitment = commitment = context.shared(
            Stage.COMMITMENTS,
            ("commitment", name),
            lambda builder: HydroCommitment(builder, name),
        )
        self.head_law = law = HeadLaw(context.portfolio, name) if plant.head else None
        self.head_m, pump_head_m = self._assumed_heads_m()
        scales = [
            [m / law.reference_m if law else 1.0 for m in heads_m]
            for heads_m in (self.head_m, pump_head_m)
        ]
        is_open = bool(law) and context.refinements.power_is_open and not context.relaxed
        self.machines = [
            Machines(context, name, group, running, scales[group.pumps], is_open)
            for group, running in zip(commitment.groups, commitment.running, strict=True)
        ]
        turbines = [m for m in self.machines if not m.group.pumps]
        pumps = [m for m in self.machines if m.group.pumps]
        self.release_m3s = [total(g.flow_m3s[t] for g in turbines) for t in intervals]
        self.pumped_m3s = [total(g.flow_m3s[t] for g in pumps) for t in intervals]
        self.pump_mw = [total(g.power_mw[t] for g in pumps) for t in intervals]
        # Only while the turbines' head is that of full flow.
        self.part_load_mw: list[Expr] = [0.0] * len(intervals)
        if law and law.follows_flow and turbines and not context.refinements.heads_are_fitted:
            self.part_load_mw = part_load_gains_mw(context, law, self._opening()[:, 0], turbines)
        generated_mw = [
            total([self.part_load_mw[t], *(g.power_mw[t] for g in turbines)]) for t in intervals
        ]
        self.power_mw = [
            generated - used for generated, used in zip(generated_mw, self.pump_mw, strict=True)
        ]
        self.limit_mw = context.inputs.outage_limit_mw(context.portfolio, name)
        for t, limit_mw in enumerate(self.limit_mw):
            if limit_mw < math.inf:
                context.problem.at_most(generated_mw[t] + self.pump_mw[t], limit_mw)
        for t, least_mw in enumerate(context.inputs.profile(plant.min_output_mw)):
            if least_mw:
                context.limit(name, plant, "min_output_mw", t, least_mw, generated_mw[t])
        # By how much more than its ramp an outage lets the flow fall.
        self.lift_m3s: list[Expr] = [0.0] * len(intervals)
        self._limit_ramps()
        self.quotas = list(self._quotas())
        self._limit_days()

    def _opening(self) -> np.ndarray:
        """The causes of the head before any water moves."""
        causes, volumes_he = np.zeros((len(Cause), 1)), self._context.state.volume_he
        causes[Cause.ABOVE] = volumes_he[self._plant.source]
        causes[Cause.BELOW] = volumes_he[self._plant.to] if self._plant.to else 0
        return causes

    def opening_heads_m(self) -> tuple[float, float]:
        """Of turbines and of pumps, each at full flow."""
        law, causes = self.head_law, self._opening()
        assert law is not None
        causes[Cause.PUMPED] = law.full_m3s[Cause.PUMPED]
        return float(law.at_full_flow_m(causes)[0]), float(law.net_m(causes)[0])

    def scale_drops(self, flows_m3s: np.ndarray) -> np.ndarray:
        """The share of the reference head that each flow takes. Pumped flows are negative."""
        law, still = self.head_law, self._opening()
        assert law is not None
        causes = np.repeat(still, len(flows_m3s), axis=1)
        causes[Cause.TURBINED], causes[Cause.PUMPED] = flows_m3s.clip(min=0), -flows_m3s.clip(max=0)
        return (law.net_m(still) - law.net_m(causes)) / law.reference_m

    def _assumed_heads_m(self) -> tuple[list[float], list[float]]:
        """Of turbines and of pumps: the last solve's, or at first the opening ones."""
        count, refinements = len(self._context.intervals), self._context.refinements
        if self.head_law is None:
            return [math.nan] * count, [math.nan] * count
        turbines_m, pumps_m = self.opening_heads_m()
        head_m = refinements.head_m.get(self.name) or [turbines_m] * count
        more_m = 0 if refinements.heads_are_fitted else pumps_m - turbines_m
        return head_m, [m + more_m for m in head_m]

    def assume_head(self, head_m: list[float]) -> None:
        refinements = self._context.refinements
        refinements.head_m[self.name], refinements.heads_are_fitted = head_m, True

    @property
    def droop_mw_per_m3s(self) -> float:
        """The most power that one more m3/s takes from the turbines, by lowering their head."""
        if (law := self.head_law) is None:
            return 0.0
        full_mw = sum(group.count * group.power_mw[-1] for group in self._plant.turbines)
        return full_mw * law.steepest_m_per_m3s / law.reference_m

    def outage_begins(self, t: int) -> bool:
        """In the first interval, any outage may be new."""
        return self.limit_mw[t] < (self.limit_mw[t - 1] if t else math.inf) or any(
            counts[t] < (counts[t - 1] if t else len(group.units))
            for group, counts in zip(self.commitment.groups, self.commitment.available, strict=True)
            if not group.pumps
        )

    def flow_ranges_m3s(self, t: int) -> Ranges:
        """What the turbines can pass under the interval's outages."""
        turbines = [
            group.curve
            for group, counts in zip(self.commitment.groups, self.commitment.available, strict=True)
            for _ in range(0 if group.pumps else counts[t])
        ]
        ranges = turbine_ranges(turbines, self.limit_mw[t] / self.machines[0].scale[t])
        share = _HEAD_SHARE if self._plant.head and self.limit_mw[t] < math.inf else 1
        return [(low, max(low, share * high)) for low, high in ranges]

    @property
    def full_flow_m3s(self) -> float:
        return self._plant.full_flow_m3s

    def _limit_ramps(self) -> None:
        context, plant = self._context, self._plant
        if plant.ramp_m3s_h is None:
            return
        step_m3s = plant.ramp_m3s_h * context.hours
        opening_m3s = context.state.turbine_flow_m3s[self.name]
        flows = [opening_m3s, *self.release_m3s]
        for t, (earlier, later) in enumerate(pairwise(flows)):
            if self.outage_begins(t) and "ramp_m3s_h" not in plant.penalties:
                most_m3s, ranges = self.full_flow_m3s if t else opening_m3s, self.flow_ranges_m3s(t)
                self.lift_m3s[t] = lift_m3s(context, earlier, most_m3s, step_m3s, ranges)
            for change in (later - earlier, earlier - later - self.lift_m3s[t]):
                context.limit(self.name, plant, "ramp_m3s_h", t, change, step_m3s)
        if plant.is_ramp_bound(context.hours) and not context.elastic:
            self._stay_on_or_off(opening_m3s, step_m3s)

    def _stay_on_or_off(self, opening_m3s: float, step_m3s: float) -> None:
        """Whole units keep this anyway. One that is partly on would creep past its minimum."""
        context, least_m3s = self._context, self._plant.least_flow_m3s
        stands, runs = opening_m3s + step_m3s < least_m3s - 1e-6, opening_m3s > step_m3s + 1e-6
        for t, flow_m3s in enumerate(self.release_m3s):
            if self.outage_begins(t):
                stands, runs = stands or self.flow_ranges_m3s(t)[-1][1] == 0, False
            if stands:
                context.problem.at_most(flow_m3s, 0)
            elif runs:
                context.problem.at_most(least_m3s, flow_m3s)

    def _limit_days(self) -> None:
        context, plant = self._context, self._plant
        for quota in self.quotas:
            for key, left, right in (
                ("min_daily_hm3", quota.least_he, quota.used_he),
                ("max_daily_hm3", quota.used_he, quota.most_he),
            ):
                context.limit(self.name, plant, key, quota.day[-1], left, right, HE_PER_HM3)

    def _quotas(self) -> Iterator[Quota]:
        """A day that the look-ahead cuts short has its share of the quota."""
        context, plant = self._context, self._plant
        if plant.min_daily_hm3 is None and plant.max_daily_hm3 is None:
            return
        least = context.inputs.profile(plant.min_daily_hm3)
        most = context.inputs.profile(plant.max_daily_hm3, math.inf)
        for day in context.inputs.timeline.days:
            cut = day.start > 0 and day.stop == len(context.intervals)
            he = HE_PER_HM3 * (min(len(day) * context.hours / 24, 1) if cut else 1)
            used_he = context.hours * total(self.release_m3s[t] for t in day)
            if day.start == 0:
                used_he += context.inputs.elapsed.turbined_he.get(self.name, 0.0)
            yield Quota(day, least[day[-1]] * he, used_he, most[day[-1]] * he)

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
