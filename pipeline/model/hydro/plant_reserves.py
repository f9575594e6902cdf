"""A hydro plant's reserve: the water that a call moves, within the plant's own limits."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from operator import attrgetter

from pipeline.basics.units import HE_PER_HM3
from pipeline.model.component import Holding
from pipeline.model.context import Context
from pipeline.model.hydro.plant import Plant
from pipeline.model.hydro.reserve_call import (
    FlowChange,
    down_call,
    most_m3s_per_mw,
    running_reach_mw,
    up_call,
)
from pipeline.portfolio.limits import Limited
from pipeline.solver.linear import Expr, total


def binds_calls(section: Limited, key: str) -> bool:
    """A soft limit may be broken for a call as for the plan."""
    return attrgetter(key)(section) is not None and key not in section.penalties


def overflows_freely(context: Context, name: str) -> bool:
    reservoir = context.portfolio.reservoirs[name]
    keys = (*reservoir.nested_limits, "max_release_m3s", "release_ramp_m3s_h")
    return "max_hm3" in reservoir.penalties or not any(binds_calls(reservoir, k) for k in keys)


@contextmanager
def noting_call_rows(context: Context) -> Iterator[None]:
    programme = context.problem.programme
    first = len(programme.rows)
    yield
    programme.droppable_rows += range(first, len(programme.rows))


class PlantCalls:
    """Adds the rows of the plant's own limits when it is made."""

    def __init__(self, context: Context, plant: Plant, holdings: list[Holding]) -> None:
        self._context, self._plant = context, plant
        self.section = section = context.portfolio.hydro_plants[plant.name]
        self._held = {up: [holding.one_way(up) for holding in holdings] for up in (True, False)}
        self._changes: dict[tuple, FlowChange] = {}
        source = context.portfolio.reservoirs[section.source]
        self._flow_is_limited = (
            binds_calls(section, "ramp_m3s_h")
            or binds_calls(source, "max_release_m3s")
            or binds_calls(source, "release_ramp_m3s_h")
        )
        # Elsewhere nothing minds how much water a down call holds back, which saves integers.
        self._held_back_matters = bool(
            self._flow_is_limited
            or section.to
            or source.min_release_m3s
            or section.min_daily_hm3
            or not overflows_freely(context, section.source)
        )
        cautious = context.refinements.cautious_calls
        self._m3s_per_mw = most_m3s_per_mw(plant, holdings[0]) if cautious else None
        for up in (True, False):
            if self.offers(up):
                self._limit_power(up)
                with noting_call_rows(context):
                    self._limit_ramps(up)
                    self._limit_days(up)

    def offers(self, up: bool) -> bool:
        return bool(self._held[up][0].products)

    def sustain_hours(self, up: bool) -> list[float]:
        return self._held[up][0].sustain_hours

    def response_minutes(self, up: bool) -> set[float]:
        return {product.response_minutes for product, _ in self._held[up][0].products}

    def turbines_m3s(self, t: int, up: bool, within_minutes: float = math.inf) -> Expr:
        """By how much the products that are due by then move the turbines' flow."""
        return self._change(t, up, self._held[up][t].due_within(within_minutes)).turbines_m3s

    def turbines_he(self, t: int, up: bool, hours: float) -> Expr:
        """The water turbined more (up) or less in the first hours of a call."""
        return total(span * change.turbines_m3s for span, change in self._spans(t, up, hours))

    def pumps_he(self, t: int, up: bool, hours: float) -> Expr:
        """The water pumped less (up) or more. There is no load to shed after the interval."""
        hours = min(hours, self._context.hours) if up else hours
        return total(span * change.pumps_m3s for span, change in self._spans(t, up, hours))

    def _spans(self, t: int, up: bool, hours: float) -> list[tuple[float, FlowChange]]:
        """A call shrinks as its products end."""
        held = self._held[up][t]
        return [
            (min(end, hours) - begin, self._change(t, up, held.lasting(end)))
            for begin, end in pairwise([0.0, *held.sustain_hours])
            if min(end, hours) > begin
        ]

    def _change(self, t: int, up: bool, call: Holding) -> FlowChange:
        if not call.products:
            return FlowChange(0.0, 0.0)
        if self._m3s_per_mw:
            mw = call.up_mw() if up else call.down_mw()
            return FlowChange(self._m3s_per_mw / self._plant.machines[0].scale[t] * mw, 0.0)
        key = (t, up, *(id(mw) for _, mw in call.products))
        if key not in self._changes:
            self._changes[key] = (
                up_call(self._context, self._plant, t, call, self._flow_is_limited)
                if up
                else down_call(self._context, self._plant, t, call, self._held_back_matters)
            )
        return self._changes[key]

    def _limit(self, key: str, t: int, left: Expr, right: Expr, scale: float = 1) -> None:
        if binds_calls(self.section, key):
            self._context.limit(self._plant.name, self.section, key, t, left, right, scale)

    def _limit_power(self, up: bool) -> None:
        context, plant = self._context, self._plant
        least_mw = context.inputs.profile(self.section.min_output_mw)
        for t, held in enumerate(self._held[up]):
            called_mw = plant.power_mw[t] + (held.up_mw() if up else -held.down_mw())
            if self._m3s_per_mw:
                beyond_mw = called_mw - running_reach_mw(plant, t, up)
                context.problem.at_most(beyond_mw if up else -beyond_mw, 0)
            else:
                self._change(t, up, held)
            if plant.limit_mw[t] < math.inf:
                context.problem.at_most(called_mw if up else -called_mw, plant.limit_mw[t])
            if least_mw[t] and not up:
                self._limit("min_output_mw", t, least_mw[t], called_mw + plant.pump_mw[t])

    def _limit_ramps(self, up: bool) -> None:
        context, plant, ramp_m3s_h = self._context, self._plant, self.section.ramp_m3s_h
        if ramp_m3s_h is None or not binds_calls(self.section, "ramp_m3s_h"):
            return
        flows_m3s = [context.state.turbine_flow_m3s[plant.name], *plant.release_m3s]
        for t in context.intervals:
            for change_m3s, hours in ramp_spans(context, [self], flows_m3s, plant.lift_m3s, t, up):
                self._limit("ramp_m3s_h", t, change_m3s, ramp_m3s_h * hours)

    def _limit_days(self, up: bool) -> None:
        """The quota leaves room for one call beside the whole day's plan."""
        for quota in self._plant.quotas:
            key, spare_he = (
                ("max_daily_hm3", quota.most_he - quota.used_he)
                if up
                else ("min_daily_hm3", quota.used_he - quota.least_he)
            )
            if quota.most_he < math.inf if up else quota.least_he > 0:
                for t in quota.day:
                    self._limit(key, t, self.turbines_he(t, up, math.inf), spare_he, HE_PER_HM3)


def ramp_spans(
    context: Context,
    plants: list[PlantCalls],
    flows_m3s: list[Expr],
    lift_m3s: list[Expr],
    t: int,
    up: bool,
) -> list[tuple[Expr, float]]:
    """Changes of a flow, each with the hours it may take. `flows_m3s` begin before the day.

    A call shares the interval with the plan's own change, and must arrive in its response time.
    """
    rise_m3s = flows_m3s[t + 1] - flows_m3s[t]
    planned_m3s = rise_m3s if up else -rise_m3s - lift_m3s[t]
    responses = sorted({minutes for plant in plants for minutes in plant.response_minutes(up)})
    return [
        (planned_m3s + total(plant.turbines_m3s(t, up) for plant in plants), context.hours),
        *(
            (total(p.turbines_m3s(t, up, minutes) for p in plants), minutes / 60)
            for minutes in responses
        ),
    ]
