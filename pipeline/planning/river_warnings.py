"""Water that a plan moves in a way that no river's operator would expect."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from pipeline.basics.units import HE_PER_HM3
from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.model.hydro.travel import arrival_shares
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.profiles import Profile
from pipeline.portfolio.river import downstream_first

# In m3/s or HE.
_NOISE = 1e-3
# A reservoir is full, or empty, within this share of its range.
_BRIM_SHARE = 0.02
# Less spill than the turbines pass in this time only makes whole units fit.
_SLIGHT_HOURS = 1.0
# A dump of this share of the range is not slight, however short it is.
_DUMP_SHARE = 0.1
# Times the usual flow.
_FAR_ABOVE = 1.5
# Times today's usual flow above. More water than that from the day before is no natural flood.
_RECEDING = 2.0


class _Finding(NamedTuple):
    size: float
    name: str
    text: str


def passes_turbines_by(plan: DayPlan) -> bool:
    levels, gates = plan.tables["reservoir_levels"], plan.tables["gate_flows"]
    return any(levels["spill_m3s"]) or any(gates["flow_m3s"])


def river_warnings(portfolio: Portfolio, plan: DayPlan, inputs: DayInputs) -> list[str]:
    """One line for each kind, about the largest case. Intervals that are over are not judged."""
    if not passes_turbines_by(plan):
        return []
    river = _River(portfolio, plan, inputs)
    pumping = [found for name in portfolio.hydro_plants if (found := river.pumps_to_spill(name))]
    told = {portfolio.hydro_plants[found.name].source for found in pumping}
    spilling = [river.spills_with_room(name) for name in portfolio.reservoirs if name not in told]
    surging = [river.surges(name) for name in portfolio.reservoirs]
    return [
        _line(sorted(findings, reverse=True))
        for kind in (pumping, spilling, surging)
        if (findings := [found for found in kind if found])
    ]


def _line(findings: list[_Finding]) -> str:
    first, *others = findings
    names = [found.name for found in others]
    if len(names) > 3:
        names[2:] = [f"{len(names) - 2} more"]
    return first.text + (f" Likewise, though less: {', '.join(names)}." if names else "")


class _Lake:
    """One reservoir's day, by interval."""

    def __init__(self, plan: DayPlan, name: str) -> None:
        rows = plan.tables["reservoir_levels"]
        rows = rows[rows["reservoir"] == name]
        self.volume_he, self.spill_m3s, self.release_m3s = (
            rows[column].to_numpy() for column in ("volume_he", "spill_m3s", "release_m3s")
        )
        self.value_eur_he = rows["water_value_eur_he"].to_numpy()
        self.opening_he = np.append(plan.opening.volume_he[name], self.volume_he[:-1])


class _River:
    def __init__(self, portfolio: Portfolio, plan: DayPlan, inputs: DayInputs) -> None:
        self._portfolio, self._plan, self._inputs = portfolio, plan, inputs
        self._timeline = timeline = inputs.timeline
        self._is_open = timeline.edges_s[: timeline.kept] >= (plan.first_open_s or 0)
        self._lakes = {name: _Lake(plan, name) for name in portfolio.reservoirs}
        self._turbines_m3s: dict[str, float] = defaultdict(float)
        for plant in portfolio.hydro_plants.values():
            self._turbines_m3s[plant.source] += plant.full_flow_m3s
        self._next = {
            name: {route.to for route in portfolio.routes if route.source == name and route.to}
            for name in portfolio.reservoirs
        }
        self._below: dict[str, set[str]] = {}
        for name in (order := downstream_first(portfolio.routes)):
            self._below[name] = self._next[name].union(*(self._below[n] for n in self._next[name]))
        self._usual_m3s: dict[str, float] = {}
        for name in reversed(order):
            self._usual_m3s[name] = self._most_usual_m3s(name)

    def _profile(self, profile: Profile | None, default: float = 0.0) -> np.ndarray:
        return np.array(self._inputs.profile(profile, default)[: self._timeline.kept])

    def _most_usual_m3s(self, name: str) -> float:
        """What turbines and the day's inflows bring here, or what is there to take or be given."""
        portfolio, timeline, reservoir = (
            self._portfolio,
            self._timeline,
            self._portfolio.reservoirs[name],
        )
        travelling_m3s = np.zeros(timeline.count + 1)
        for parcel in (parcel for parcel in self._plan.opening.travelling if parcel.to == name):
            for t, share in arrival_shares(parcel.from_minute, parcel.until_minute, timeline):
                travelling_m3s[t] += share * parcel.flow_m3s
        above_m3s = sum(m3s for other, m3s in self._usual_m3s.items() if name in self._next[other])
        receding_m3s = min(travelling_m3s[:-1].max(), _RECEDING * above_m3s)
        gates = [gate for gate in portfolio.gates.values() if gate.source == name]
        is_ramped = (reservoir.release_ramp_m3s_h, reservoir.spill.ramp_m3s_h) != (None, None)
        return max(
            max(self._inputs.inflow_m3s[name]) + max(above_m3s, receding_m3s),
            self._turbines_m3s[name]
            + sum(self._profile(gate.max_m3s or gate.min_m3s).max() for gate in gates),
            # A store without turbines serves those below it.
            *(self._turbines_m3s[n] for n in self._below[name] if not self._turbines_m3s[name]),
            *(
                self._profile(portfolio.reservoirs[n].min_release_m3s).max()
                for n in (name, *self._below[name])
            ),
            self._plan.opening.release_m3s[name] * is_ramped,
        )

    def _fill_shares(self, name: str, volume_he: np.ndarray) -> np.ndarray:
        """Of the range between its limits. One that has no range is full."""
        reservoir = self._portfolio.reservoirs[name]
        least_he, most_he = (
            HE_PER_HM3 * self._profile(p) for p in (reservoir.min_hm3, reservoir.max_hm3)
        )
        return 1 - (most_he - volume_he) / np.maximum(most_he - least_he, _NOISE)

    def _unasked_spill_m3s(self, name: str) -> np.ndarray:
        """Beyond what a minimum release takes, here or in a pond below that has run dry."""
        lake, reservoirs = self._lakes[name], self._portfolio.reservoirs
        least_m3s = self._profile(reservoirs[name].min_release_m3s)
        for other in self._below[name]:
            shares = self._fill_shares(other, self._lakes[other].volume_he)
            if shares.min() <= _BRIM_SHARE or reservoirs[other].max_hm3 == 0:
                least_m3s = least_m3s.clip(
                    min=self._profile(reservoirs[other].min_release_m3s).max()
                )
        unasked_m3s = np.minimum(lake.spill_m3s, lake.release_m3s - least_m3s)
        return np.where(self._is_open & (unasked_m3s > _NOISE), unasked_m3s, 0)

    def _is_held_up(self, name: str) -> np.ndarray:
        """Where a ramp keeps the spill from being less."""
        lake, reservoir, opening = (
            self._lakes[name],
            self._portfolio.reservoirs[name],
            self._plan.opening,
        )
        held = np.full(self._timeline.kept, False)
        for ramp_m3s_h, flows_m3s, before_m3s in (
            (reservoir.release_ramp_m3s_h, lake.release_m3s, opening.release_m3s[name]),
            (reservoir.spill.ramp_m3s_h, lake.spill_m3s, opening.spill_m3s.get(name, 0)),
        ):
            if ramp_m3s_h is not None:
                steps_m3s, most_m3s = (
                    np.diff(flows_m3s, prepend=before_m3s),
                    ramp_m3s_h * self._timeline.hours,
                )
                held |= -steps_m3s >= most_m3s - _NOISE
                if flows_m3s is lake.release_m3s:
                    held[:-1] |= steps_m3s[1:] >= most_m3s - _NOISE
        return held

    def _is_ahead_of_a_flood(self, name: str) -> bool:
        """More is coming in the look-ahead than its outlets may pass."""
        reservoir, inputs = self._portfolio.reservoirs[name], self._inputs
        looks_ahead = inputs.timeline.count > inputs.timeline.kept or inputs.has_outlook(name)
        return reservoir.has_limited_release and looks_ahead and reservoir.end_max_hm3 is None

    def spills_with_room(self, name: str) -> _Finding | None:
        lake, routes = self._lakes[name], self._portfolio.routes
        is_only_way = sum(route.source == name for route in routes) == 1 and self._next[name]
        if not lake.spill_m3s.any() or is_only_way or self._is_ahead_of_a_flood(name):
            return None
        shares = self._fill_shares(name, np.maximum(lake.opening_he, lake.volume_he))
        ends_full = self._fill_shares(name, lake.volume_he) >= 1 - _BRIM_SHARE
        # Spill that makes room which the day then fills would have overflowed.
        fills_later = np.logical_or.accumulate(ends_full[::-1])[::-1]
        spill_m3s = self._unasked_spill_m3s(name) * ~self._is_held_up(name)
        dumps = self._dumps(name, spill_m3s)
        spill_m3s *= dumps | ~fills_later
        he = spill_m3s.sum() * self._timeline.hours
        if in_flood := not dumps.any() and self._is_in_flood(name, spill_m3s > 0):
            # The rest would have overflowed.
            most_he = HE_PER_HM3 * self._profile(self._portfolio.reservoirs[name].max_hm3)[-1]
            he = min(he, most_he - lake.volume_he[-1])
        if he <= max(_SLIGHT_HOURS * self._turbines_m3s[name] * (not dumps.any()), _NOISE):
            return None
        spills = spill_m3s > 0
        first = int(spills.argmax())
        state = f"though it is not full: from {{}}, when it holds {shares[first]:.0%}"
        if shares[first] >= 1 - _BRIM_SHARE:
            least = max(self._fill_shares(name, lake.volume_he)[spills].min(), 0)
            state = f"and does not stay full: from {{}}, it falls from full to {least:.0%}"
        when = state.format(f"{self._timeline.clock_times[first]:%H:%M}")
        amount = f"{he / HE_PER_HM3:,.3g} hm3" + " more than the flood forces" * in_flood
        cause = self._cause(name, spills, in_flood)
        return _Finding(he, name, f"{name} spills {amount} {when} of its range. {cause}")

    def _is_in_flood(self, name: str, spills: np.ndarray) -> bool:
        """It is full when it begins to spill, and all below it spill then too."""
        lake = self._lakes[name]
        shares = self._fill_shares(name, np.maximum(lake.opening_he, lake.volume_he))
        return bool(
            self._below[name]
            and spills.any()
            and shares[spills.argmax()] >= 1 - _BRIM_SHARE
            and all((self._lakes[n].spill_m3s[spills] > _NOISE).all() for n in self._below[name])
        )

    def _dumps(self, name: str, spill_m3s: np.ndarray) -> np.ndarray:
        """Where a surge of spill draws it down, if that adds up. No refill excuses it."""
        lake = self._lakes[name]
        beyond_m3s = np.minimum(spill_m3s, lake.release_m3s - self._usual_m3s[name])
        lost_he = np.minimum(self._timeline.hours * beyond_m3s, lake.opening_he - lake.volume_he)
        dumps = (lost_he > _NOISE) & (lake.release_m3s > _FAR_ABOVE * self._usual_m3s[name])
        shares = self._fill_shares(name, lake.volume_he + lost_he * dumps)
        return dumps & ((shares - self._fill_shares(name, lake.volume_he)).sum() > _DUMP_SHARE)

    def surges(self, name: str) -> _Finding | None:
        release_m3s, usual_m3s = (
            self._lakes[name].release_m3s * self._is_open,
            self._usual_m3s[name],
        )
        t = int(release_m3s.argmax())
        if usual_m3s <= _NOISE or release_m3s[t] <= _FAR_ABOVE * usual_m3s:
            return None
        return _Finding(
            release_m3s[t],
            name,
            f"{name} releases {release_m3s[t]:,.0f} m3/s at {self._timeline.clock_times[t]:%H:%M}, "
            f"far above the river's usual flow: its turbines and inflows explain {usual_m3s:,.0f} "
            "m3/s at most. If the river below cannot take that, set max_release_m3s or "
            "spill.ramp_m3s_h.",
        )

    def pumps_to_spill(self, name: str) -> _Finding | None:
        """Spill counts from when pumping begins until the turbines next run."""
        plant, rows = self._portfolio.hydro_plants[name], self._plan.tables["schedule"]
        if not plant.pumps:
            return None
        flows = rows[rows["plant"] == name].groupby("start_utc")[["flow_m3s", "power_mw"]].sum()
        flow_m3s, hours = flows["flow_m3s"].to_numpy() * self._is_open, self._timeline.hours
        lifted_he, lost_he = 0.0, np.zeros(len(flow_m3s))
        for t, spill_m3s in enumerate(self._unasked_spill_m3s(plant.source)):
            lifted_he = 0.0 if flow_m3s[t] > _NOISE else lifted_he - hours * flow_m3s[t]
            lost_he[t] = min(lifted_he, hours * spill_m3s)
            lifted_he -= lost_he[t]
        if lost_he.sum() <= _NOISE:
            return None
        pumping, prices = flow_m3s < -_NOISE, self._inputs.price_eur_mwh[: len(flow_m3s)]
        paid_eur_he = ((prices * flows["power_mw"].to_numpy())[pumping] / -flow_m3s[pumping]).max()
        first = self._timeline.clock_times[np.flatnonzero(lost_he)[0]]
        remedy = (
            f"spill.cost_eur_he above {paid_eur_he:,.4g}"
            if paid_eur_he > 0
            else "spill.cost_eur_he"
        )
        return _Finding(
            lost_he.sum(),
            name,
            f"{name} pumps while {plant.source} spills: {lost_he.sum() / HE_PER_HM3:,.3g} hm3 are "
            f"lifted only to be spilled, from {first:%H:%M}. "
            f"If that is not allowed, give {plant.source} a {remedy}, or spill.max_m3s: 0.",
        )

    def _plant_out(self, name: str, spills: np.ndarray) -> str | None:
        """One of the reservoir's own that has an outage while it spills."""
        edges_s = self._timeline.edges_s[: self._timeline.kept + 1]
        for plant, section in self._portfolio.hydro_plants.items():
            spans = self._inputs.outage_spans(self._portfolio, plant)
            for span in spans if section.source == name else ():
                touched = (edges_s[1:] > span.begins_s) & (edges_s[:-1] < span.until_s)
                if span.begins_s > -np.inf and (touched & spills).any():
                    return plant
        return None

    def _cause(self, name: str, spills: np.ndarray, in_flood: bool) -> str:
        lake, reservoirs = self._lakes[name], self._portfolio.reservoirs
        if self._next[name] and (out := self._plant_out(name, spills)):
            return (
                f"The likely cause is the outage of {out}: the water passes it by, to serve the "
                "river below. If that is not wanted, set spill.cost_eur_he or spill.max_m3s."
            )
        for owner, key in (
            (name, "end_max_hm3"),
            *((n, "end_min_hm3") for n in sorted(self._below[name])),
        ):
            target = getattr(reservoirs[owner], key)
            if target is not None:
                off_he = self._lakes[owner].volume_he[-1] - HE_PER_HM3 * self._profile(target)[-1]
                if (off_he if owner == name else -off_he) >= -_NOISE:
                    return (
                        f"The likely cause is {reservoirs[owner].key_given(key)} of {owner}: "
                        "relax it, or give it a penalty."
                    )
        if in_flood:
            return "All below it spill too. To hold its level, set end_min_hm3 or min_hm3."
        own_m3s, turbined_m3s = self._turbines_m3s[name], lake.release_m3s - lake.spill_m3s
        is_bottleneck = any(0 < own_m3s < self._turbines_m3s[n] for n in self._below[name])
        if is_bottleneck and np.median(turbined_m3s[lake.spill_m3s > _NOISE]) >= own_m3s - _NOISE:
            return (
                "Its turbines are at full flow, and the rest likely pays in the larger plants "
                "below. If that is not wanted, set spill.cost_eur_he or spill.max_m3s."
            )
        if out := self._plant_out(name, spills):
            return f"The likely cause is the outage of {out}, whose turbines cannot take the water."
        for plant, section in self._portfolio.hydro_plants.items():
            is_tailwater = section.to == name and section.head and section.head.tailwater_m is None
            if is_tailwater and reservoirs[name].level_curve:
                return (
                    f"A lower level gives {plant} more head, which likely pays or meets a sold "
                    "volume. If that is not wanted, set spill.ramp_m3s_h or spill.max_m3s."
                )
        if not self._next[name] or np.abs(lake.value_eur_he).max() <= _NOISE:
            return "Its water is likely worth nothing when kept: check its value and its limits."
        return (
            "Its water is likely worth more further down: check the reservoirs' water values, or "
            "set spill.cost_eur_he or spill.max_m3s."
        )
