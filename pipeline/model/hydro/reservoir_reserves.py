"""What a reservoir allows the reserve of the plants that draw on it or feed it.

All of them may be called at once, or any alone, so one plant's call never helps another's. Gates
and spillways stay as planned, except that a full reservoir overflows as far as it may.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pipeline.basics.units import HE_PER_HM3
from pipeline.model.context import Context
from pipeline.model.hydro.plant_reserves import (
    PlantCalls,
    binds_calls,
    noting_call_rows,
    overflows_freely,
    ramp_spans,
)
from pipeline.model.hydro.reservoir import Basin
from pipeline.model.spare import Spare, check_hours
from pipeline.solver.linear import Expr, total

_ROUNDING_HE = 1e-9


class _Moment(NamedTuple):
    """Some `hours` after a call in interval `t` first reaches the reservoir."""

    t: int
    delay_hours: float
    hours: float
    # For how long the reservoir has been able to overflow.
    lasted_hours: float
    turbines_he: Expr
    pumps_he: Expr


def hold_in_reservoir(
    context: Context, name: str, basin: Basin, spill_m3s: list[Expr], calls: list[PlantCalls]
) -> None:
    limits = _Limits(context, name, basin, spill_m3s)
    for up in (True, False):
        offering = [plant for plant in calls if plant.offers(up)]
        with noting_call_rows(context):
            if outlets := [plant for plant in offering if plant.section.source == name]:
                limits.limit_release(outlets, up)
                moments = _moments(context, outlets, up, delayed=False, for_water=up)
                if up:
                    limits.need_water(moments)
                else:
                    limits.need_room(moments, own_turbines=True)
            if feeders := [plant for plant in offering if plant.section.to == name]:
                moments = _moments(context, feeders, up, delayed=True, for_water=not up)
                if not up:
                    limits.need_water(moments)
                elif not _has_room_for_all_above(context, name, feeders):
                    limits.need_room(moments, own_turbines=False)


def _has_room_for_all_above(context: Context, name: str, feeders: list[PlantCalls]) -> bool:
    """In a closed pair of basins, a call that finds its water above may be sure of room below."""
    portfolio, profile, source = (
        context.portfolio,
        context.inputs.profile,
        feeders[0].section.source,
    )
    upper, lower, pair = portfolio.reservoirs[source], portfolio.reservoirs[name], {source, name}
    routes = [route for route in portfolio.routes if {route.source, route.to} & pair]
    if (
        any((route.source, route.to) != (source, name) for route in routes if route.kind != "spill")
        or any(route.source not in pair for route in routes)
        or any(plant.section.delay_minutes for plant in feeders)
        or any(parcel.to in pair for parcel in context.state.travelling)
        or not (context.is_rigid(upper, "min_hm3") and context.is_rigid(lower, "max_hm3"))
    ):
        return False
    inflow_he = context.hours * np.sum([context.inputs.inflow_m3s[each] for each in pair], axis=0)
    most_water_he = sum(context.state.volume_he[each] for each in pair) + inflow_he.clip(0).sum()
    fits_he = HE_PER_HM3 * (min(profile(upper.min_hm3)) + min(profile(lower.max_hm3)))
    return bool(most_water_he <= fits_he + _ROUNDING_HE)


def _moments(
    context: Context, plants: list[PlantCalls], up: bool, delayed: bool, for_water: bool
) -> Iterator[_Moment]:
    """Turbined water reaches the reservoir below after its delay, and pumped water at once."""
    delays = [plant.section.delay_minutes / 60 * delayed for plant in plants]
    firsts = sorted({*delays, *(0.0 for plant in plants if plant.section.pumps)})
    sustain_hours = {hours for plant in plants for hours in plant.sustain_hours(up)}
    checks = check_hours(sustain_hours, context.hours)
    if for_water:
        # From the interval's end on, the need only grows and the store stays the same.
        checks = [hours for hours in checks[:-1] if hours < context.hours] + checks[-1:]
    for t in context.intervals:
        for first in firsts:
            for hours in checks:
                turbines_he = total(
                    plant.turbines_he(t, up, first + hours - delay)
                    for plant, delay in zip(plants, delays, strict=True)
                )
                pumps_he = total(plant.pumps_he(t, up, first + hours) for plant in plants)
                yield _Moment(
                    t, first, hours, min(hours, max(sustain_hours)), turbines_he, pumps_he
                )


class _Limits:
    def __init__(self, context: Context, name: str, basin: Basin, spill_m3s: list[Expr]) -> None:
        self._context, self._name, self._basin, self._spill_m3s = context, name, basin, spill_m3s
        self._reservoir = context.portfolio.reservoirs[name]
        self._releases_m3s = [context.state.release_m3s[name], *basin.release_m3s]
        self._most_m3s = context.inputs.profile(self._reservoir.max_release_m3s, math.inf)

    def _limit(self, key: str, t: int, left: Expr, right: Expr, scale: float = 1) -> None:
        if binds_calls(self._reservoir, key):
            self._context.limit(self._name, self._reservoir, key, t, left, right, scale)

    def _above_he(self, limits_he: list[float]) -> list[Expr]:
        pairs = zip(self._basin.volume_he, [limits_he[0], *limits_he], strict=True)
        return [volume_he - limit_he for volume_he, limit_he in pairs]

    def limit_release(self, outlets: list[PlantCalls], up: bool) -> None:
        context, ramp_m3s_h = self._context, self._reservoir.release_ramp_m3s_h
        least_m3s = context.inputs.profile(self._reservoir.min_release_m3s)
        for t, release_m3s in enumerate(self._basin.release_m3s):
            called_m3s = total(plant.turbines_m3s(t, up) for plant in outlets)
            if up:
                self._limit("max_release_m3s", t, release_m3s + called_m3s, self._most_m3s[t])
            elif least_m3s[t] > 0:
                self._limit("min_release_m3s", t, least_m3s[t], release_m3s - called_m3s)
            if ramp_m3s_h is not None and binds_calls(self._reservoir, "release_ramp_m3s_h"):
                spans = ramp_spans(
                    context, outlets, self._releases_m3s, self._basin.lift_m3s, t, up
                )
                for change_m3s, hours in spans:
                    self._limit("release_ramp_m3s_h", t, change_m3s, ramp_m3s_h * hours)

    def need_water(self, moments: Iterator[_Moment]) -> None:
        context, rigid = self._context, binds_calls(self._reservoir, "min_hm3")
        edges_he = self._above_he([he * rigid for he in self._basin.least_he])
        water = Spare(edges_he, context.hours, rigid * len(self._basin.return_he["min_hm3"]))
        for moment in moments:
            needed_he = moment.turbines_he + moment.pumps_he
            spare_he = water.during_call(moment.t, moment.hours, moment.delay_hours)
            if rigid:
                self._limit("min_hm3", moment.t, needed_he, spare_he, HE_PER_HM3)
            else:
                context.problem.at_most(needed_he, spare_he)

    def _spillway_m3s(self, t: int) -> Iterator[tuple[str, Expr]]:
        """The most spill under each limit. The planned level counts, which a call only raises."""
        spillway, ramp_m3s_h = self._basin.spillway, self._reservoir.spill.ramp_m3s_h
        if spillway.capacities_m3s:
            yield "spill.capacity", spillway.capacities_m3s[t].height
        if ramp_m3s_h is not None:
            yield "spill.ramp_m3s_h", spillway.earlier_m3s[t] + ramp_m3s_h * self._context.hours

    def need_room(self, moments: Iterator[_Moment], own_turbines: bool) -> None:
        """Spilling what its `own_turbines` leave does not raise the reservoir's release."""
        context = self._context
        if overflows_freely(context, self._name):
            return
        edges_he = [-he for he in self._above_he(self._basin.most_he)]
        room = Spare(edges_he, context.hours, len(self._basin.return_he["max_hm3"]))
        most_spill_m3s = context.inputs.profile(self._reservoir.spill.max_m3s, math.inf)
        step_m3s = (self._reservoir.release_ramp_m3s_h or 0) * context.hours
        for moment in moments:
            t = min(
                moment.t + int(moment.delay_hours / context.hours + 1e-9), context.intervals[-1]
            )
            earlier_m3s, release_m3s = self._releases_m3s[t : t + 2]
            added_he = moment.turbines_he + moment.pumps_he
            released_he = moment.pumps_he if own_turbines else added_he
            room_he = room.during_call(moment.t, moment.hours, moment.delay_hours)
            for key, he, free_m3s in (
                *((key, added_he, m3s - self._spill_m3s[t]) for key, m3s in self._spillway_m3s(t)),
                ("spill.max_m3s", added_he, most_spill_m3s[t] - self._spill_m3s[t]),
                ("max_release_m3s", released_he, self._most_m3s[t] - release_m3s),
                ("release_ramp_m3s_h", released_he, earlier_m3s + step_m3s - release_m3s),
            ):
                if binds_calls(self._reservoir, key):
                    spare_he = room_he + moment.lasted_hours * free_m3s
                    self._limit("max_hm3", moment.t, he, spare_he, HE_PER_HM3)
