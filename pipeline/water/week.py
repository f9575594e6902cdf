"""One week of a river as a linear programme, in blocks of hours that share a price."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from pipeline.portfolio.river import Route
from pipeline.water.inflows import InflowModel
from pipeline.water.prices import PriceModel
from pipeline.water.river import Bypass, Limit, Plant, Store, WeeklyRiver
from pipeline.water.sddp import Node, Outcomes
from pipeline.water.seasons import WEEK_DAYS, WEEK_HOURS
from pipeline.water.stage import Stage, StageProgramme, Terms

# A pond can be filled in cheap hours and drawn in dear ones once each working day.
_POND_CYCLES = 5


@dataclass(frozen=True)
class Units:
    """What 1 stands for in the programmes, chosen so that their numbers lie near 1."""

    m3s: float
    eur_he: float

    @property
    def he(self) -> float:
        return WEEK_HOURS * self.m3s

    @property
    def eur(self) -> float:
        return self.eur_he * self.he


@dataclass(frozen=True)
class Setting:
    """What all weeks share."""

    river: WeeklyRiver
    prices: PriceModel
    inflows: InflowModel
    # The reservoirs that are the columns of `inflows`.
    gauged: list[str]
    units: Units
    # What it costs to make or lose 1 HE where a hard limit cannot be kept otherwise.
    breach_eur_he: float


def week_node(setting: Setting, week: int, ceiling: float) -> Node:
    """Its state is each reservoir's volume, and then the index of wetness."""
    programme = _Week(setting, week)
    stage = Stage(programme, programme.given, programme.state, ceiling)
    inflows, size = setting.inflows, len(programme.state)
    (chances, noise), persistence = inflows.classes(week), inflows.persistence[week]
    factors, offsets = np.tile(np.eye(size), (len(noise), 1, 1)), np.zeros((len(noise), size))
    factors[:, -1, -1], offsets[:, -1] = noise * persistence, noise * (1 - persistence)
    return Node(stage, Outcomes(chances, factors, offsets))


def _times(terms: Terms, factor: float) -> Terms:
    return [(column, factor * coefficient) for column, coefficient in terms]


class _Week(StageProgramme):
    def __init__(self, setting: Setting, week: int) -> None:
        super().__init__()
        self._setting, self._week, self._units = setting, week, setting.units
        river = setting.river
        self._shares: list[float] = setting.prices.shares.tolist()
        self._breach = setting.breach_eur_he / self._units.eur_he
        # By reservoir or plant, with terms for each block.
        self._gain: dict[str | None, list[Terms]] = defaultdict(self._no_terms)
        self._release: dict[str, list[Terms]] = defaultdict(self._no_terms)
        self._power: dict[str, list[Terms]] = defaultdict(self._no_terms)
        self._ponds = {store.name for store in river.stores if self._is_pond(store)}
        self._index = self.column()
        for plant in river.plants:
            self._add_plant(plant)
        for bypass in river.bypasses:
            self._add_bypass(bypass)
        for connection in river.connections:
            for block, share in enumerate(self._shares):
                power = [term for name in connection.plants for term in self._power[name][block]]
                self._limit(power, connection.export_limits, share)
                self._limit(_times(power, -1), connection.import_limits, share)
        volumes = [self._add_store(store) for store in river.stores]
        self.given = [*(opening for opening, _ in volumes), self._index]
        self.state = [*(closing for _, closing in volumes), self._index]

    def _no_terms(self) -> list[Terms]:
        return [[] for _ in self._shares]

    def _swing_he(self, store: Store) -> float:
        """How much water it can move from cheap hours to dear ones in the week."""
        days = slice(WEEK_DAYS * self._week, WEEK_DAYS * (self._week + 1))
        return _POND_CYCLES * float(store.room_he[days].mean())

    def _is_pond(self, store: Store) -> bool:
        """Whether its plants, run for half the week, could move more than that."""
        flow_m3s = sum(
            plant.turbines.most_m3s[self._week].sum() + plant.pumps.most_m3s[self._week].sum()
            for plant in self._setting.river.plants
            if store.name in (plant.route.source, plant.route.to)
        )
        return self._swing_he(store) <= flow_m3s * WEEK_HOURS / 2

    def _carry(self, route: Route, block: int, flow: Terms, pumped: bool = False) -> None:
        self._gain[route.source][block] += _times(flow, 1 if pumped else -1)
        self._gain[route.to][block] += _times(flow, -1 if pumped else 1)
        if not pumped:
            self._release[route.source][block] += flow

    def _add_plant(self, plant: Plant) -> None:
        units, week = self._units, self._week
        turbines, pumps = (
            [
                (mw, m3s / units.m3s)
                for mw, m3s in zip(s.mw_per_m3s.tolist(), s.most_m3s[week].tolist(), strict=True)
                if m3s > 0
            ]
            for s in (plant.turbines, plant.pumps)
        )
        full_flow, full_lift = (sum(most for _, most in side) for side in (turbines, pumps))
        # An outage excuses a minimum.
        output_limits = self._within(plant.output_limits, sum(mw * most for mw, most in turbines))
        mean_flow: Terms = []
        for block, price in enumerate(self._setting.prices.blocks_eur_mwh[week].tolist()):
            share = self._shares[block]
            gain = share * price / units.eur_he
            output = [(self.column(0, most, gain * mw), mw) for mw, most in turbines]
            intake = [(self.column(0, most, -gain * mw), -mw) for mw, most in pumps]
            flow, lift = ([(column, 1.0) for column, _ in side] for side in (output, intake))
            self._carry(plant.route, block, flow)
            self._carry(plant.route, block, lift, pumped=True)
            self._power[plant.route.name][block] = output + intake
            self._limit(output, output_limits, share)
            if flow and lift:
                # They take turns.
                self.row(_times(flow, 1 / full_flow) + _times(lift, 1 / full_lift), high=1)
            mean_flow += _times(flow, share)
        self._limit(mean_flow, self._within(plant.quotas, full_flow), 1)

    def _within(self, limits: list[Limit], most: float) -> list[Limit]:
        return [
            limit._replace(values=np.minimum(limit.values, most * self._units.m3s))
            for limit in limits
        ]

    def _add_bypass(self, bypass: Bypass) -> None:
        route, cost = bypass.route, bypass.cost_eur_he / self._units.eur_he
        source = next(store for store in self._setting.river.stores if store.name == route.source)
        # Between lakes it does not matter in which hours the water passes.
        is_even = not (self._ponds & {route.source, route.to} or source.release_limits)
        flows: list[Terms] = []
        for share in [1.0] if is_even else self._shares:
            flows.append([(self.column(gain=-cost * share), 1.0)])
            self._limit(flows[-1], bypass.limits, share)
        for block in range(len(self._shares)):
            self._carry(route, block, flows[0 if is_even else block])

    def _limit(self, terms: Terms, limits: list[Limit], share: float) -> None:
        """On a flow or a power that lasts for a share of the week."""
        units = self._units
        for limit in limits:
            # Dearer than making water, and so broken only where limits clash.
            cost = 2 * self._breach / min([1.0, *(abs(c) for _, c in terms if c and share < 1)])
            if limit.penalty_eur is not None:
                cost = min(cost, limit.penalty_eur * units.m3s / units.eur)
            self._soft_row(
                terms, limit.is_upper, limit.values[self._week] / units.m3s, share * cost
            )

    def _soft_row(self, terms: Terms, is_upper: bool, bound: float, cost: float) -> None:
        breach = self.column(gain=-cost)
        if is_upper:
            self.row([*terms, (breach, -1.0)], high=bound)
        else:
            self.row([*terms, (breach, 1.0)], low=bound)

    def _add_store(self, store: Store) -> tuple[int, int]:
        """Returns the columns of its opening and closing volumes."""
        units, week, inflows = self._units, self._week, self._setting.inflows
        low_he, high_he = store.range_he(week + 1)
        opening, closing = self.column(), self.column(low_he / units.he, high_he / units.he)
        self._limit_volume(store, opening, closing)
        for release, share in zip(self._release[store.name], self._shares, strict=True):
            self._limit(release, store.release_limits, share)
        # What comes and goes evenly over the week.
        even = [(opening, store.kept_share), (closing, -1.0)]
        drain_m3s = store.loss_m3s[week] - store.inflow_m3s[week]
        if store.name in self._setting.gauged:
            column = self._setting.gauged.index(store.name)
            even.append((self._index, inflows.mean_m3s[week, column] / units.m3s))
            drain_m3s += inflows.drain_m3s[week, column]
        # Water made or lost keeps every week feasible, and no slope steeper than its price.
        even += [(self.column(gain=-self._breach), sign) for sign in (1.0, -1.0)]
        self._balance(store, even, drain_m3s / units.m3s)
        return opening, closing

    def _balance(self, store: Store, even: Terms, drain: float) -> None:
        gains = list(zip(self._gain[store.name], self._shares, strict=True))
        if store.name not in self._ponds:
            self.row(even + [t for gain, share in gains for t in _times(gain, share)], drain, drain)
            return
        # What it holds back after each block, in a cycle from the cheapest to the dearest.
        held = [self.column(0, self._swing_he(store) / self._units.he) for _ in gains]
        for block, (gain, share) in enumerate(gains):
            shifted = [(held[block - 1], 1 / share), (held[block], -1 / share)]
            self.row(even + gain + shifted, drain, drain)

    def _limit_volume(self, store: Store, opening: int, closing: int) -> None:
        """Soft limits at the week's end, and hard ones that tighten within the week."""
        units, first = self._units, WEEK_DAYS * self._week
        for limit in store.volume_limits:
            bounds = (limit.values[first : first + WEEK_DAYS] / units.he).tolist()
            if limit.penalty_eur is not None:
                cost = min(limit.penalty_eur / units.eur_he, 2 * self._breach)
                self._soft_row([(closing, 1.0)], limit.is_upper, bounds[-1], cost)
                continue
            for day in range(1, WEEK_DAYS):
                if (bounds[day] - bounds[day - 1]) * (-1 if limit.is_upper else 1) > 0:
                    volume = [(opening, 1 - day / WEEK_DAYS), (closing, day / WEEK_DAYS)]
                    self._soft_row(volume, limit.is_upper, bounds[day], self._breach / 2)
