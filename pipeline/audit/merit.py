"""A bid's curves against what the plants gain at each price, and a delivery against its slack.

A plant whose intervals nothing links has one best output at each price, found here by trying them
all. Any other plant may be anywhere in its range.
"""

import numpy as np

from pipeline.audit.capacity import plant_capacity
from pipeline.audit.choices import Choices
from pipeline.audit.lakes import ample_lake
from pipeline.audit.sheet import Sheet
from pipeline.audit.thermal import running_eur_h
from pipeline.basics.columns import chosen_rows, columns_of
from pipeline.portfolio.thermal import ThermalUnit

# Outputs tried between a unit's minimum and maximum. One such step is also the tolerance.
_TRIED = 101
# A step takes a tick, and may begin up to a tick from its price.
_PRICE_TICKS = 2.01


def check_merit_order(sheet: Sheet) -> None:
    portfolio, bids = sheet.portfolio, sheet.plan.tables["bids"]
    if portfolio.uncertainty.sources or _limit_can_bind(sheet, None):
        return
    free = _free_plants(sheet)
    choices = {name: plant_choices for name in free if (plant_choices := _choices(sheet, name))}
    least_mw, most_mw = np.zeros((2, sheet.count))
    for name in set(portfolio.plant_names) - set(choices):
        generated_mw, taken_mw = plant_capacity(sheet, name)
        least_mw, most_mw = least_mw - taken_mw, most_mw + generated_mw
    for contract in portfolio.contracts.values():
        agreed_mw = sheet.profile(contract.mw)
        least_mw -= agreed_mw + contract.band * abs(agreed_mw)
        most_mw -= agreed_mw - contract.band * abs(agreed_mw)
    intervals, margin = sheet.timeline.interval_of(bids["start_utc"]), _PRICE_TICKS
    margin *= portfolio.bidding.price_tick_eur_mwh
    above, below = np.zeros((2, sheet.count))
    curves = bids[["price_eur_mwh", "volume_mw"]].to_numpy()
    for t in range(sheet.count if choices else 0):
        points, volumes_mw = curves[intervals == t].T
        # Such a curve may have lost steps to the exchange's limit on points.
        if len(points) > portfolio.bidding.max_points // 2:
            continue
        prices = np.union1d(points, np.linspace(points[:-1], points[1:], 9))
        offered_mw, slack_mw = (
            np.interp(prices, points, volumes_mw),
            portfolio.market.volume_tick_mw,
        )
        low_mw, high_mw = least_mw[t] - slack_mw + 0 * prices, most_mw[t] + slack_mw + 0 * prices
        for by_interval in choices.values():
            one = by_interval[t]
            least, most = one.best_mw(prices - margin, prices + margin)
            step_mw = 2 * np.ptp(one.power_mw) / (_TRIED - 1)
            low_mw, high_mw = low_mw + least - step_mw, high_mw + most + step_mw
        above[t], below[t] = (offered_mw - high_mw).max(), (low_mw - offered_mw).max()
    sheet.at_most(above, 0, "the bid curve sells at a loss, or beyond the head,")
    # Blocks take the place of a plant's curve.
    if not len(sheet.plan.tables["block_orders"]):
        sheet.at_most(below, 0, "the bid curve withholds power that pays")


def check_delivery(sheet: Sheet) -> None:
    """No plant that could close its account's imbalance, by itself and at once, leaves it open."""
    plan, apart = sheet.plan, set(sheet.portfolio.uncertainty.bid_apart)
    surplus_mw = plan.traded("position_mw") - plan.traded("bid_mw") - plan.traded("intraday_mw")
    free = _free_plants(sheet)
    if apart:
        rows = plan.tables["schedule"].query("plant in @apart")
        made_mw = rows.groupby("start_utc")["power_mw"].sum().to_numpy()
        apart_mw = made_mw - plan.traded("apart_bid_mw")
        _check_account(sheet, [name for name in free if name in apart], apart_mw)
        surplus_mw -= apart_mw
    _check_account(sheet, [name for name in free if name not in apart], surplus_mw)


def _check_account(sheet: Sheet, free_plants: list[str], surplus_mw: np.ndarray) -> None:
    portfolio, rows = sheet.portfolio, columns_of(sheet.plan.tables["schedule"])
    rows = chosen_rows(rows, np.argsort(rows["start_utc"], kind="stable"))
    up_mw, down_mw = np.zeros((2, sheet.count))
    for name in free_plants:
        plant_rows = chosen_rows(rows, rows["plant"] == name)
        power_mw, unit = plant_rows["power_mw"], portfolio.thermal_units.get(name)
        if name in portfolio.farms and portfolio.farms[name].curtailable:
            up_mw, down_mw = up_mw + plant_rows["curtailed_mw"], down_mw + power_mw
        elif unit and _is_quick(sheet, unit) and not unit.cost_curve:
            on = plant_rows["running"]
            up_mw += on * plant_capacity(sheet, name, known=True).sale_mw - power_mw
            down_mw += power_mw - on * unit.min_mw
    needless_mw = np.minimum(np.abs(surplus_mw), np.where(surplus_mw > 0, down_mw, up_mw))
    tick_mw = portfolio.market.volume_tick_mw
    sheet.at_most(needless_mw, tick_mw, "delivery leaves the cleared volume on purpose")


def _free_plants(sheet: Sheet) -> list[str]:
    """Those that hold no reserve, and that no grid connection can hold back."""
    portfolio = sheet.portfolio
    bound = {name for one in portfolio.reserves.values() for name in portfolio.providers(one)}
    for name, connection in portfolio.grid_connections.items():
        bound |= set(portfolio.behind(connection) if _limit_can_bind(sheet, name) else ())
    return [name for name in portfolio.plant_names if name not in bound]


def _limit_can_bind(sheet: Sheet, connection_name: str | None) -> bool:
    """That of a grid connection, or else of the market. Outages are not counted on."""
    portfolio, market = sheet.portfolio, sheet.portfolio.market
    names, limits = portfolio.plant_names, (market.max_sale_mw, market.max_purchase_mw)
    if connection_name:
        connection = portfolio.grid_connections[connection_name]
        names = portfolio.behind(connection)
        limits = connection.max_export_mw, connection.max_import_mw
    reach_mw = np.sum([plant_capacity(sheet, name, known=False) for name in names], axis=0)
    for contract in () if connection_name else portfolio.contracts.values():
        reach_mw += (1 + contract.band) * abs(sheet.profile(contract.mw))
    # The look-ahead's limits count too.
    return any(
        mw.max() > min(sheet.inputs.profile(limit, np.inf))
        for mw, limit in zip(reach_mw, limits, strict=True)
    )


def _is_quick(sheet: Sheet, unit: ThermalUnit) -> bool:
    ramps_mw = [ramp and ramp * sheet.hours for ramp in (unit.ramp_up_mw_h, unit.ramp_down_mw_h)]
    steps_mw = [*ramps_mw, unit.startup_mw, unit.shutdown_mw]
    return all(mw is None or mw >= unit.max_mw for mw in steps_mw)


def _choices(sheet: Sheet, name: str) -> list[Choices] | None:
    """By interval. None for a plant whose intervals are linked."""
    portfolio, most_mw = sheet.portfolio, plant_capacity(sheet, name).sale_mw
    if name in portfolio.farms:
        shares = np.array([not portfolio.farms[name].curtailable, 1.0])
        return [Choices(mw * shares, 0 * shares, 0 * shares) for mw in most_mw]
    if name in portfolio.hydro_plants:
        lake = ample_lake(sheet, name)
        return [lake.choices(t) for t in range(sheet.count)] if lake else None
    unit = portfolio.thermal_units.get(name)
    if (
        unit is None
        or not _is_quick(sheet, unit)
        or any(unit.start_cost_eur_by_hours_off.values())
        or unit.start_cost_cooling
        or unit.penalties
        or (sheet.plan.opening.thermal[name].power_mw or 0) > unit.max_mw
        or max(unit.min_up_hours, unit.min_down_hours) > 0
    ):
        return None
    on_mw = np.linspace(unit.min_mw, most_mw.clip(min=unit.min_mw), _TRIED)
    if unit.cost_curve:
        corners_mw = np.clip(np.array(unit.cost_curve.power_mw)[:, None], on_mw[0], on_mw[-1])
        on_mw = np.vstack([on_mw, corners_mw])
    eur_h = np.array([running_eur_h(sheet, unit, mw) for mw in on_mw])
    choices = []
    for t in range(sheet.count):
        runs = most_mw[t] >= unit.min_mw and most_mw[t] > 0
        off = [0.0] * (not (runs and unit.must_run))
        mw, cost = (np.append(off, values[:, t] if runs else []) for values in (on_mw, eur_h))
        choices.append(Choices(mw, cost, cost))
    return choices
