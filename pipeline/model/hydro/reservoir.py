"""One reservoir: its water balance and its limits (Knežević et al., eq. 17, 18 and 25-28)."""

import math
from itertools import pairwise

from pipeline.basics.units import HE_PER_HM3
from pipeline.model.context import Context
from pipeline.model.hydro.soft_levels import SoftLevels
from pipeline.model.hydro.spillway import Spillway
from pipeline.model.outcome import ReservoirRun
from pipeline.portfolio.energy import spills_freely
from pipeline.solver.linear import Expr, total, value, without_cancelled
from pipeline.solver.problem import shadow_price_eur

_ROUNDING_HE = 1e-4


class Basin:
    def __init__(
        self,
        context: Context,
        name: str,
        release_m3s: list[Expr],
        arriving_m3s: list[list[Expr]],
        lift_m3s: list[Expr],
        spillway: Spillway,
    ) -> None:
        """`arriving_m3s` has terms for each interval, and for the time after the horizon."""
        self._context, self._name, self.release_m3s = context, name, release_m3s
        # By how much more than its ramp an outage lets the release fall.
        self.lift_m3s = lift_m3s
        self.spillway, self._soft_levels = spillway, SoftLevels(context, name)
        self._reservoir = reservoir = context.portfolio.reservoirs[name]
        profile = context.inputs.profile
        self.least_he = [HE_PER_HM3 * hm3 for hm3 in profile(reservoir.min_hm3)]
        self.most_he = [HE_PER_HM3 * hm3 for hm3 in profile(reservoir.max_hm3)]
        self.return_he = {
            key: context.inputs.return_path(name, key) for key in ("min_hm3", "max_hm3")
        }
        # At every edge of an interval, the opening first.
        self.volume_he: list[Expr] = [context.state.volume_he[name]]
        self._loss_m3s: list[Expr] = []
        self._balances = []
        gains_m3s = []
        for t, fixed_loss_m3s in enumerate(profile(reservoir.loss_m3s)):
            before_he = self.volume_he[-1]
            after_he = self._volume_he(t)
            seeping_m3s = (
                reservoir.loss_share_day / 24 * before_he if reservoir.loss_share_day else 0
            )
            self._loss_m3s.append(fixed_loss_m3s + seeping_m3s)
            gain_m3s = total([context.inputs.inflow_m3s[name][t], *arriving_m3s[t]])
            gains_m3s.append(gain_m3s - fixed_loss_m3s)
            net_he = context.hours * (gain_m3s - release_m3s[t] - self._loss_m3s[t])
            self._balances.append(context.problem.equal(after_he, net_he + before_he))
            self.volume_he.append(after_he)
        self._limit_release()
        if reservoir.spill.capacity or self._soft_levels.keys:
            reach_he = self._reach_he(gains_m3s)
            spillway.limit_by_volume(self.volume_he[1:], reach_he)
            self._soft_levels.limit(self.volume_he[1:], reach_he)
        if context.inputs.has_end_targets(name):
            self._limit_end()
        # At the end, with the water that is on its way here.
        self.content_he = self.volume_he[-1] + context.hours * total(arriving_m3s[-1])

    def _volume_he(self, t: int) -> Expr:
        context, name, limits_he = self._context, self._name, (self.least_he[t], self.most_he[t])
        for (key, path_he), limit_he in zip(self.return_he.items(), limits_he, strict=True):
            if t < len(path_he) and key not in self._reservoir.penalties:
                return context.returning(name, key, t, limit_he, path_he[t], HE_PER_HM3)
        keys, in_metres = ("min_hm3", "max_hm3"), self._soft_levels.keys
        least_he = 0 if "min_hm3" in in_metres else self.least_he[t]
        most_he = math.inf if "max_hm3" in in_metres else self.most_he[t]
        return context.bounded(name, self._reservoir, keys, t, least_he, most_he, HE_PER_HM3)

    def _reach_he(self, gains_m3s: list[Expr]) -> list[tuple[float, float]]:
        """The least and the most that each interval can end with. Narrow ranges save integers."""
        least, hours = self._context.problem.least, self._context.hours
        low_he, high_he, reach_he = least(self.volume_he[0]), -least(-self.volume_he[0]), []
        kept_share = max(1 - self._reservoir.loss_share_day / 24 * hours, 0)
        for t, (gain_m3s, he) in enumerate(zip(gains_m3s, self.volume_he[1:], strict=True)):
            spill_m3s = self.spillway.flow_m3s[t]
            net_m3s = without_cancelled(gain_m3s - self.release_m3s[t] + spill_m3s)
            high_he = min(high_he - hours * least(-net_m3s), -least(-he))
            most_spill_m3s = min(self.spillway.most_m3s(high_he), -least(-spill_m3s))
            low_he = max(kept_share * low_he + hours * (least(net_m3s) - most_spill_m3s), least(he))
            reach_he.append((max(low_he - _ROUNDING_HE, 0), high_he + _ROUNDING_HE))
        return reach_he

    def _limit(self, key: str, t: int, left: Expr, right: Expr, scale: float = 1) -> None:
        self._context.limit(self._name, self._reservoir, key, t, left, right, scale)

    def _limit_release(self) -> None:
        context, reservoir = self._context, self._reservoir
        least_m3s = context.inputs.profile(reservoir.min_release_m3s)
        most_m3s = context.inputs.profile(reservoir.max_release_m3s, math.inf)
        releases = [context.state.release_m3s[self._name], *self.release_m3s]
        for t, (earlier, release) in enumerate(pairwise(releases)):
            if least_m3s[t] > 0:
                self._limit("min_release_m3s", t, least_m3s[t], release)
            self._limit("max_release_m3s", t, release, most_m3s[t])
            if reservoir.release_ramp_m3s_h is not None:
                step_m3s = reservoir.release_ramp_m3s_h * context.hours
                self._limit("release_ramp_m3s_h", t, release - earlier, step_m3s)
                self._limit("release_ramp_m3s_h", t, earlier - release - self.lift_m3s[t], step_m3s)

    def _limit_end(self) -> None:
        profile, last = self._context.inputs.profile, self._context.intervals[-1]
        least_he = HE_PER_HM3 * profile(self._reservoir.end_min_hm3, -math.inf)[last]
        most_he = HE_PER_HM3 * profile(self._reservoir.end_max_hm3, math.inf)[last]
        for key, left, right in (
            ("end_min_hm3", least_he, self.volume_he[-1]),
            ("end_max_hm3", self.volume_he[-1], most_he),
        ):
            if key not in self._soft_levels.keys:
                self._limit(key, last, left, right, HE_PER_HM3)

    def water_values_eur_he(self) -> list[float]:
        return list(map(shadow_price_eur, self._balances))

    def run(self, spill_m3s: list[float]) -> ReservoirRun:
        self.spillway.settle()
        self._soft_levels.settle()
        # What steers the spill is in the shadow prices, but no cost.
        least_eur_he = 0.0 if spills_freely(self._context.portfolio, self._name) else -math.inf
        return ReservoirRun(
            self._name,
            list(map(value, self.volume_he[1:])),
            spill_m3s,
            list(map(value, self.release_m3s)),
            list(map(value, self._loss_m3s)),
            [max(eur_he, least_eur_he) for eur_he in self.water_values_eur_he()],
        )
