"""The worth of the water and energy in the closing state."""

import numpy as np

from pipeline.audit.sheet import Sheet
from pipeline.audit.water import delivered_he
from pipeline.basics.units import HE_PER_HM3
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.profiles import FuturePrice


def end_value_eur(sheet: Sheet) -> float:
    closing, eur = sheet.plan.closing, 0.0
    for name, reservoir in sheet.portfolio.reservoirs.items():
        he = closing.volume_he[name] + delivered_he(closing.travelling, name, np.array([np.inf]))[0]
        if curve := reservoir.water_value_curve:
            eur += _extended(he / HE_PER_HM3, curve.volume_hm3, curve.value_eur)
        elif reservoir.water_value_eur_he is not None:
            eur += he * sheet.profile(reservoir.water_value_eur_he)[-1]
        else:
            ends_he = [
                sheet.profile(hm3)[-1] * HE_PER_HM3
                for hm3 in (reservoir.min_hm3, reservoir.max_hm3)
            ]
            priced = _priced(sheet, reservoir.future_price_eur_mwh, he, *ends_he)
            eur += priced * _yield_mwh_per_he(sheet.portfolio, name)
    for name, battery in sheet.portfolio.batteries.items():
        priced = _priced(
            sheet,
            battery.future_price_eur_mwh,
            closing.energy_mwh[name],
            battery.min_mwh,
            battery.max_mwh,
        )
        eur += priced * battery.discharge_efficiency
    return eur


def _extended(x: float, xs: list[float], ys: list[float]) -> float:
    """Linear between the points, and straight on past the ends."""
    n = int(np.clip(np.searchsorted(xs, x), 1, len(xs) - 1))
    return ys[n] + (x - xs[n]) * (ys[n] - ys[n - 1]) / (xs[n] - xs[n - 1])


def _priced(
    sheet: Sheet, store_price: FuturePrice | None, content: float, low: float, high: float
) -> float:
    """The content times its future price; under auto, tenth by tenth."""
    price = sheet.portfolio.planning.future_price_eur_mwh if store_price is None else store_price
    if price != "auto":
        return content * sheet.profile(price)[-1]
    levels = [max(level, 0) for level in sheet.inputs.price_levels_eur_mwh]
    if high <= low:
        return content * float(np.quantile(levels, 0.5))
    total = 0.0
    for tenth in range(10):
        share = min(max((0.9 - (tenth + 0.5) / 10) / 0.75, 0), 1)
        bottom = 0 if tenth == 0 else low + (high - low) * tenth / 10
        top = np.inf if tenth == 9 else low + (high - low) * (tenth + 1) / 10
        total += max(min(content, top) - bottom, 0) * float(np.quantile(levels, share))
    return total


def _yield_mwh_per_he(portfolio: Portfolio, reservoir: str | None) -> float:
    """Walks down every way from the reservoir, and takes the best."""
    if reservoir is None:
        return 0.0
    yields = []
    for plant in portfolio.hydro_plants.values():
        if plant.source == reservoir and plant.turbines:
            units = [curve for curve in plant.turbines for _ in range(curve.count)]
            plant_mwh_per_he = sum(max(u.power_mw) for u in units) / sum(
                max(u.flow_m3s) for u in units
            )
            yields.append(plant_mwh_per_he + _yield_mwh_per_he(portfolio, plant.to))
    for gate in portfolio.gates.values():
        if gate.source == reservoir:
            yields.append(_yield_mwh_per_he(portfolio, gate.to))
    spill = next(r for r in portfolio.routes if r.kind == "spill" and r.source == reservoir)
    return max(yields) if yields else _yield_mwh_per_he(portfolio, spill.to)
