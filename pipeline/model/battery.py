"""Storage in MWh, which never charges and discharges at once.

Without minimum powers, that costs an integer only where a solution would otherwise do both.
"""

import math
from functools import partial

from pipeline.model.component import Component, Holding
from pipeline.model.context import TIE_BREAK_EUR, Context, Stage
from pipeline.model.outcome import BatteryRun, Outcome, UnitRun
from pipeline.model.spare import Spare, check_hours
from pipeline.model.water_value import battery_worth
from pipeline.solver.linear import Expr, total, value
from pipeline.solver.problem import Row, shadow_price_eur

_IDLE_MW = 1e-7
_LIMITS = ("min_mwh", "max_mwh")


def _modes(context: Context, name: str) -> dict[str, list[Expr]]:
    modes = {
        unit: [context.commitment() for _ in context.intervals] for unit in ("discharge", "charge")
    }
    for discharging, charging in zip(*modes.values(), strict=True):
        context.problem.at_most(discharging + charging, 1)
    for unit, on in modes.items():
        context.keep_decided(Stage.COMMITMENTS, name, [unit], "running", on)
    return modes


class Storage(Component):
    def __init__(self, context: Context, name: str) -> None:
        self._context, self._name = context, name
        self._battery = battery = context.portfolio.batteries[name]
        limits_mw = context.inputs.outage_limit_mw(context.portfolio, name)
        self._most_mw = {
            "discharge": [min(mw, battery.discharge_mw) for mw in limits_mw],
            "charge": [min(mw, battery.charge_mw) for mw in limits_mw],
        }
        self._mw = {
            unit: [context.problem.variable(0, mw) for mw in most_mw]
            for unit, most_mw in self._most_mw.items()
        }
        self._net_mw = [out - into for out, into in zip(*self._mw.values(), strict=True)]
        self.power_mw = {name: self._net_mw}
        self._modes: dict[str, list[Expr]] = {}
        self._keep_directions_apart()
        self._balances: list[Row] = []
        self._return_mwh = {key: context.inputs.return_path(name, key) for key in _LIMITS}
        self._energy_mwh = self._balance()
        self.end_mwh = self._energy_mwh[-1]
        eur_mwh = battery.wear_cost_eur_mwh + TIE_BREAK_EUR
        context.earn(-eur_mwh * context.hours * total(self._mw["discharge"]))
        for unit, mw in self._mw.items():
            context.keep_decided(Stage.DISPATCH, name, [unit], "power_mw", mw)

    def _keep_directions_apart(self) -> None:
        context, battery, problem = self._context, self._battery, self._context.problem
        least_mw = {"discharge": battery.min_discharge_mw, "charge": battery.min_charge_mw}
        if any(least_mw.values()):
            build = partial(_modes, name=self._name)
            self._modes = context.shared(Stage.COMMITMENTS, ("commitment", self._name), build)
            for unit, modes in self._modes.items():
                for on, mw, most_mw in zip(modes, self._mw[unit], self._most_mw[unit], strict=True):
                    problem.at_most(least_mw[unit] * on, mw)
                    problem.at_most(mw, most_mw * on)
            return
        for t in sorted(context.refinements.exact[self._name]):
            charging = context.integer()
            problem.at_most(self._mw["charge"][t], self._most_mw["charge"][t] * charging)
            problem.at_most(
                self._mw["discharge"][t], self._most_mw["discharge"][t] * (1 - charging)
            )
        if not context.relaxed:
            context.tighteners.append(self._tighten)

    def _tighten(self) -> bool:
        context = self._context
        both = [
            t
            for t in context.intervals
            if t not in context.refinements.exact[self._name]
            and min(value(mw[t]) for mw in self._mw.values()) > _IDLE_MW
        ]
        return context.refinements.make_exact(self._name, both, context.intervals)

    def _balance(self) -> list[Expr]:
        context, battery, name = self._context, self._battery, self._name
        energy_mwh: list[Expr] = [context.state.energy_mwh[name]]
        for t, (out_mw, in_mw) in enumerate(zip(*self._mw.values(), strict=True)):
            gain_mw = (
                battery.charge_efficiency * in_mw - (1 / battery.discharge_efficiency) * out_mw
            )
            energy_mwh.append(self._content_mwh(t))
            after_mwh = energy_mwh[-2] + context.hours * gain_mw
            self._balances.append(context.problem.equal(energy_mwh[-1], after_mwh))
        last, profile = context.intervals[-1], context.inputs.profile
        least_mwh = profile(battery.end_min_mwh, -math.inf)[last]
        most_mwh = profile(battery.end_max_mwh, math.inf)[last]
        context.limit(name, battery, "end_min_mwh", last, least_mwh, energy_mwh[-1])
        context.limit(name, battery, "end_max_mwh", last, energy_mwh[-1], most_mwh)
        worth = battery_worth(context.portfolio, context.inputs, name, last)
        worth.earn(context, {name: energy_mwh[-1]})
        return energy_mwh[1:]

    def _content_mwh(self, t: int) -> Expr:
        context, battery, name = self._context, self._battery, self._name
        for key, path_mwh in self._return_mwh.items():
            if t < len(path_mwh):
                return context.returning(name, key, t, getattr(battery, key), path_mwh[t])
        if self._seeks_return:
            return context.bounded(name, battery, _LIMITS, t, battery.min_mwh, battery.max_mwh)
        # It can always stand still, so these limits are never why a day has no plan.
        return context.problem.variable(battery.min_mwh, battery.max_mwh)

    @property
    def _seeks_return(self) -> bool:
        """Its limits are soft only in the search for the quickest way back within them."""
        return any(key in self._battery.penalties for key in _LIMITS)

    def energy_values_eur_mwh(self) -> list[float]:
        return list(map(shadow_price_eur, self._balances))

    def hold(self, context: Context, holdings: dict[str, list[Holding]]) -> None:
        if self._name not in holdings:
            return
        battery, problem = self._battery, context.problem
        edges_mwh = [context.state.energy_mwh[self._name], *self._energy_mwh]
        below, above = map(len, self._return_mwh.values())
        if self._seeks_return:
            edges_mwh = [(battery.min_mwh + battery.max_mwh) / 2] * len(edges_mwh)
        stored = Spare([mwh - battery.min_mwh for mwh in edges_mwh], context.hours, below)
        room = Spare([battery.max_mwh - mwh for mwh in edges_mwh], context.hours, above)
        for t, holding in enumerate(holdings[self._name]):
            up, down = holding.one_way(up=True), holding.one_way(up=False)
            if up.products:
                self._reach(context, t, self._net_mw[t] + up.up_mw())
                for hours in check_hours(up.sustain_hours, context.hours):
                    out_mwh = up.energy_mwh(hours) * (1 / battery.discharge_efficiency)
                    problem.at_most(out_mwh, stored.during_call(t, hours))
            if down.products:
                self._reach(context, t, self._net_mw[t] - down.down_mw())
                for hours in check_hours(down.sustain_hours, context.hours):
                    problem.at_most(self._gained_mwh(t, down, hours), room.during_call(t, hours))

    def _reach(self, context: Context, t: int, net_mw: Expr) -> None:
        """A full call ends at a power that the battery can run at."""
        battery, problem = self._battery, context.problem
        most_out_mw, most_in_mw = self._most_mw["discharge"][t], self._most_mw["charge"][t]
        if not self._modes:
            problem.at_most(net_mw, most_out_mw)
            problem.at_most(-most_in_mw, net_mw)
            return
        out, into = context.integer(), context.integer()
        problem.at_most(out + into, 1)
        problem.at_most(net_mw, most_out_mw * out - battery.min_charge_mw * into)
        problem.at_most(battery.min_discharge_mw * out - most_in_mw * into, net_mw)

    def _gained_mwh(self, t: int, down: Holding, hours: float) -> Expr:
        """Discharging 1 MWh less leaves more in the store than charging 1 MWh puts there."""
        battery, context = self._battery, self._context
        kept = 1 / battery.discharge_efficiency
        opens_overfull = context.state.energy_mwh[self._name] > battery.max_mwh
        if opens_overfull and (self._seeks_return or t <= len(self._return_mwh["max_mwh"])):
            # The form below would hold an overfull store back even without a call.
            return kept * down.energy_mwh(hours)
        eased_mwh = min(hours, down.sustain_hours[-1], context.hours) * self._mw["discharge"][t]
        charged = battery.charge_efficiency
        return charged * down.energy_mwh(hours) + (kept - charged) * eased_mwh

    def report(self, outcome: Outcome) -> None:
        for unit, sign in (("discharge", 1), ("charge", -1)):
            mws = list(map(value, self._mw[unit]))
            running = [mw > _IDLE_MW for mw in mws]
            if self._modes:
                running = [value(on) > 0.5 for on in self._modes[unit]]
            run = UnitRun(self._name, unit, "battery", running, [sign * mw for mw in mws])
            if sign > 0:
                eur_mw = self._battery.wear_cost_eur_mwh * self._context.hours
                run.wear_cost_eur = [eur_mw * mw for mw in mws]
            outcome.units.append(run)
        outcome.batteries.append(BatteryRun(self._name, list(map(value, self._energy_mwh))))
