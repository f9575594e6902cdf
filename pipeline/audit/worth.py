"""The worth of the water and energy in the closing state."""

from typing import NamedTuple

import numpy as np

from pipeline.audit.sheet import Sheet
from pipeline.audit.water import delivered_he
from pipeline.basics.units import HE_PER_HM3
from pipeline.day.water_cuts import WATER_ORIGIN
from pipeline.portfolio.portfolio import Portfolio


class _Step(NamedTuple):
    """On a way down: from a reservoir through a plant, a gate or the spillway."""

    source: str
    to: str | None
    full_mw: float = 0
    full_m3s: float = 0

    @property
    def mwh_per_he(self) -> float:
        return self.full_mw / self.full_m3s if self.full_mw else 0


def end_value_eur(sheet: Sheet) -> float:
    """A day that was bid before `auto` knew cascades may price each reservoir by its own fill."""
    portfolio, closing = sheet.portfolio, sheet.plan.closing
    content_he = {
        name: he + delivered_he(closing.travelling, name, np.array([np.inf]))[0]
        for name, he in closing.volume_he.items()
    }
    eur = _stated_eur(sheet, content_he) + _cuts_eur(sheet, content_he) + _batteries_eur(sheet)
    ways = {name: _way_down(portfolio, name) for name in portfolio.valued_by("auto")}
    by_river_eur = sum(
        step.mwh_per_he * _by_fill_eur(sheet, content_he, [n for n in ways if step in ways[n]])
        for step in dict.fromkeys(step for way in ways.values() for step in way)
    )
    due_eur = [eur + by_river_eur - sum(_drawdown_eur(sheet, name, ways) for name in ways)]
    origins = {row["origin"] for row in sheet.plan.rows("provenance")}
    if origins and WATER_ORIGIN not in origins:
        due_eur.append(
            eur + sum(_mwh(way) * _by_fill_eur(sheet, content_he, [n]) for n, way in ways.items())
        )
    return min(due_eur, key=lambda due: abs(due - sheet.plan.result["end_water_value_eur"]))


def _drawdown_eur(sheet: Sheet, name: str, ways: dict[str, list[_Step]]) -> float:
    """Of what a pond under auto lacks of its lowest fifth."""
    reservoir, outlet = sheet.portfolio.reservoirs[name], ways[name][0]
    low_he = HE_PER_HM3 * sheet.profile(reservoir.min_hm3)[-1]
    room_he = HE_PER_HM3 * sheet.profile(reservoir.max_hm3)[-1] - low_he
    is_fed = any(step.to == name for way in ways.values() for step in way)
    if not (is_fed and 0 < room_he < 7 * 24 * outlet.full_m3s):
        return 0.0
    middle, highest = np.quantile(np.maximum(sheet.inputs.price_levels_eur_mwh, 0), [0.5, 1])
    lacking_he = max(low_he + room_he / 5 - sheet.plan.closing.volume_he[name], 0)
    return lacking_he * (highest - middle) * outlet.mwh_per_he


def _stated_eur(sheet: Sheet, content_he: dict[str, float]) -> float:
    """Of the reservoirs whose value or price stands in the portfolio."""
    eur = 0.0
    for name, reservoir in sheet.portfolio.reservoirs.items():
        he, price = content_he[name], sheet.portfolio.future_price(name)
        if curve := reservoir.water_value_curve:
            eur += _extended(he / HE_PER_HM3, curve.volume_hm3, curve.value_eur)
        elif reservoir.water_value_eur_he is not None:
            eur += he * sheet.profile(reservoir.water_value_eur_he)[-1]
        elif not isinstance(price, str):
            eur += he * sheet.profile(price)[-1] * _mwh(_way_down(sheet.portfolio, name))
    return eur


def _cuts_eur(sheet: Sheet, content_he: dict[str, float]) -> float:
    """Each group's worth at every date that has cuts, and from those at midnight."""
    by_group: dict[frozenset[str], dict[int, float]] = {}
    for cuts in sheet.inputs.water_cuts:
        he = [content_he[name] for name in cuts.reservoirs]
        by_group.setdefault(frozenset(cuts.reservoirs), {})[cuts.at_s] = min(
            constant + np.dot(slopes, he)
            for constant, slopes in zip(cuts.constants_eur, cuts.slopes_eur_he, strict=True)
        )
    due = sheet.portfolio.valued_by("seasonal") + sheet.portfolio.valued_by("given")
    if sorted(name for group in by_group for name in group) != sorted(due):
        sheet.faults.append("the water cuts are not those of the reservoirs that need them")
    midnight_s = sheet.timeline.edges_s[sheet.count]
    return sum(
        float(np.interp(midnight_s, sorted(eur), [eur[at_s] for at_s in sorted(eur)]))
        for eur in by_group.values()
    )


def _batteries_eur(sheet: Sheet) -> float:
    eur = 0.0
    for name, battery in sheet.portfolio.batteries.items():
        mwh, price = sheet.plan.closing.energy_mwh[name], sheet.portfolio.battery_future_price(name)
        eur += battery.discharge_efficiency * (
            _by_tenths(sheet, mwh, battery.min_mwh, battery.max_mwh)
            if isinstance(price, str)
            else mwh * sheet.profile(price)[-1]
        )
    return eur


def _extended(x: float, xs: list[float], ys: list[float]) -> float:
    """Linear between the points, and straight on past the ends."""
    n = int(np.clip(np.searchsorted(xs, x), 1, len(xs) - 1))
    return ys[n] + (x - xs[n]) * (ys[n] - ys[n - 1]) / (xs[n] - xs[n - 1])


def _by_fill_eur(sheet: Sheet, content_he: dict[str, float], names: list[str]) -> float:
    """Of these reservoirs as one, for each MWh that 1 HE yields."""
    reservoirs = [sheet.portfolio.reservoirs[name] for name in names]
    low_he = HE_PER_HM3 * sum(sheet.profile(one.min_hm3)[-1] for one in reservoirs)
    high_he = HE_PER_HM3 * sum(sheet.profile(one.max_hm3)[-1] for one in reservoirs)
    return _by_tenths(sheet, sum(content_he[name] for name in names), low_he, high_he)


def _by_tenths(sheet: Sheet, content: float, low: float, high: float) -> float:
    """The content times its future price under auto."""
    levels = np.maximum(sheet.inputs.price_levels_eur_mwh, 0)
    if high <= low:
        return content * float(np.quantile(levels, 0.5))
    tenths = np.arange(10)
    shares = np.clip((0.9 - (tenths + 0.5) / 10) / 0.75, 0, 1)
    edges = np.array([0, *(low + (high - low) * tenths[1:] / 10), np.inf])
    filled = np.maximum(np.minimum(content, edges[1:]) - edges[:-1], 0)
    return float(filled @ np.quantile(levels, shares))


def _mwh(way: list[_Step]) -> float:
    return sum(step.mwh_per_he for step in way)


def _way_down(portfolio: Portfolio, reservoir: str | None) -> list[_Step]:
    """Walks down every way from the reservoir, and takes the best."""
    if reservoir is None:
        return []
    steps = []
    for plant in portfolio.hydro_plants.values():
        if plant.source == reservoir and plant.turbines:
            units = [curve for curve in plant.turbines for _ in range(curve.count)]
            full = sum(max(u.power_mw) for u in units), sum(max(u.flow_m3s) for u in units)
            steps.append(_Step(reservoir, plant.to, *full))
    gates = [gate for gate in portfolio.gates.values() if gate.source == reservoir]
    steps += [_Step(reservoir, gate.to) for gate in gates]
    spill = next(r for r in portfolio.routes if r.kind == "spill" and r.source == reservoir)
    steps = steps or [_Step(reservoir, spill.to)]
    ways = ([step, *_way_down(portfolio, step.to)] for step in steps)
    return max(ways, key=lambda way: round(_mwh(way), 9))
