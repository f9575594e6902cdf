"""Every column of every table and view: its type and its meaning."""

from typing import NamedTuple


class Column(NamedTuple):
    sql_type: str
    meaning: str


def _number(meaning: str) -> Column:
    return Column("DOUBLE", meaning)


def _text(meaning: str) -> Column:
    return Column("VARCHAR", meaning)


def _flag(meaning: str) -> Column:
    return Column("BOOLEAN", meaning)


COLUMNS = {
    "delivery_date": Column("DATE", "The day of delivery, as the auction counts it."),
    "start_utc": Column("TIMESTAMPTZ", "The instant at which the interval starts."),
    "start_local": Column("TIMESTAMP", "The same on the market's clock; repeats in autumn."),
    "minutes": Column("INTEGER", "Length of the interval, in minutes."),
    "lookahead": _flag("Whether the row lies after the delivery day."),
    "source": _text("The file or service reply that the value came from."),
    "issued_utc": Column("TIMESTAMPTZ", "When the forecast was issued or fetched, if known."),
    "filled": _flag("Whether the value was made by the gap-filling rule."),
    "given": _flag("Whether an input gave the value; if not, it fades into what is expected."),
    "name": _text("The name of the series, plant or reservoir in the portfolio."),
    "quantity": _text(
        "What value holds: speed (m/s), flow (m3/s), power (MW), share (of capacity), "
        "irradiance or tilted (W/m2); in measured_state, the column of inputs/state/."
    ),
    "value": _number(
        "In the unit of its quantity or input, or of the portfolio key that names it."
    ),
    "height_m": _number("Height of the wind speed, in m, if the source states it."),
    "zone": _text("The bidding zone."),
    "price_eur_mwh": _number("Price, in EUR/MWh."),
    "farm": _text("The farm's name."),
    "speed_ms": _number("Wind speed at the forecast's height, in m/s."),
    "probability": _number("From 0 to 1."),
    "power_mw": _number("Mean power over the interval, in MW; negative when taken from the grid."),
    "reservoir": _text("The reservoir's name."),
    "gate": _text("The gate's name."),
    "flow_m3s": _number("Mean flow over the interval, in m3/s; negative while pumping."),
    "volume_he": _number("Volume in HE (3,600 m3); a level is that at the interval's end."),
    "volume_hm3": _number("Volume at the interval's end, in hm3."),
    "level_m": _number("Level at the interval's end, in m. Empty without a level curve."),
    "spill_m3s": _number("Spill, in m3/s."),
    "release_m3s": _number("Flow through turbines, gates and spillway together, in m3/s."),
    "plant": _text("The plant's name."),
    "unit": _text("The unit within the plant."),
    "kind": _text("hydro, pump, thermal, wind, solar or battery."),
    "running": _flag("Whether the unit is on."),
    "fuel_cost_eur": _number("Cost of running thermal units, in EUR."),
    "start_cost_eur": _number("Cost of starts, in EUR."),
    "spill_cost_eur": _number("Cost of spill, in EUR."),
    "contract_mw": _number("Net sales under contracts, in MW."),
    "position_mw": _number("Output less contracts, in MW."),
    "market_revenue_eur": _number("Auction sales less purchases, in EUR."),
    "contract_revenue_eur": _number("Contract sales less purchases, in EUR."),
    "volume_mw": _number("Volume bid at this price, in MW; sales positive."),
    "status": _text(
        "optimal (within planning.gap_eur), local_optimum, effort_limit or time_limit."
    ),
    "profit_eur": _number("Revenues less costs, in EUR."),
    "end_water_value_eur": _number(
        "Worth of the water and battery energy left at midnight, in EUR."
    ),
    "gap_eur": _number("How much better the best possible plan may be, in EUR."),
    "solve_seconds": _number("Time to build and solve the model, in seconds."),
    "lookahead_hours": _number("How far past midnight the plan looked, in hours."),
    "wear_cost_eur": _number("Wear of batteries, in EUR."),
    "curtailed_mw": _number("Wind or sun that was available and is rejected, in MW."),
    "curtailed_mwh": _number("Wind and sun rejected, in MWh."),
    "head_m": _number("The net head that the plan assumes, in m."),
    "head_error_mw": _number("Power at the true head less the planned power, in MW."),
    "max_head_error_mw": _number("The largest head_error_mw of any unit, in MW."),
    "loss_m3s": _number("Evaporation and other losses, in m3/s."),
    "water_value_eur_he": _number("What one more HE would add to the objective, in EUR."),
    "marginal_cost_eur_mwh": _number("What one more MWh of load would cost, in EUR."),
    "battery": _text("The battery's name."),
    "energy_mwh": _number("Energy stored at the interval's end, in MWh."),
    "product": _text("The reserve product's name."),
    "reserve_mw": _number("Reserve held, in MW."),
    "reserve_revenue_eur": _number("Payment for holding reserve, in EUR."),
    "contract": _text("The contract's name."),
    "agreed_mw": _number("The contract's power, in MW; sales positive."),
    "delivered_mw": _number("Power delivered under the contract, in MW."),
    "owner": _text("What the limit belongs to."),
    "limit_key": _text("The limit's key in the portfolio, or sold_mw for sold reserve."),
    "amount": _number("By how much the limit is broken, or the store corrected, in amount_unit."),
    "amount_unit": _text("The unit of amount."),
    "penalty_eur": _number("Penalties for broken soft limits, in EUR; no part of the profit."),
    "horizon_value_eur": _number(
        "Profit and end value less penalties, over the day and its look-ahead, in EUR."
    ),
    "lookahead_value_eur": _number(
        "What the look-ahead adds to horizon_value_eur, in EUR; empty for a mean over scenarios."
    ),
    **{
        f"{what}_before_eur": _number(f"{what}_eur before the re-dispatch; empty without one.")
        for what in ("profit", "end_water_value", "penalty")
    },
    "quantile": _number("The share of values that lie below, from 0 to 1."),
    "bid_mw": _number("Volume bid before rounding, or cleared, in MW; sales positive."),
    "apart_bid_mw": _number("The part of bid_mw that the plants in bid_apart answer for, in MW."),
    "imbalance_revenue_eur": _number("Surplus sold less shortfall bought and penalties, in EUR."),
    "expected_profit_eur": _number("Mean profit over the scenarios, in EUR; else profit_eur."),
    "cvar_eur": _number("Mean horizon_value_eur of the worst scenarios (risk_tail), in EUR."),
    "stochastic_solution_value_eur": _number(
        "What planning on the mean would lose, in EUR; empty if some scenario could not follow it."
    ),
    "perfect_information_value_eur": _number("What knowing the scenario would gain, in EUR."),
    "scenario": Column("INTEGER", "The scenario's number within its day."),
    "input": _text("prices (EUR/MWh), wind or solar (MW), or inflows (m3/s)."),
    "member": _text("The label of a scenario or ensemble member in its source."),
    **{
        f"{kind}_member": _text(f"The scenario's member of {kind} in scenario_members.")
        for kind in ("prices", "wind", "solar", "inflows")
    },
    **{
        f"q{level:02d}_eur_mwh": _number(f"The {level} % quantile of the price, in EUR/MWh.")
        for level in (5, 10, 25, 50, 75, 90, 95)
    },
    "block": _text("The block order's name."),
    "link": _text("linked (needs its parent accepted), loop (goes with its parent), or empty."),
    "parent": _text("The block that it is tied to."),
    "stage": _text("bid, cleared (delivers the auction's result) or replanned."),
    "version": Column("INTEGER", "Counts a day's published plans from 1."),
    "as_of_utc": Column("TIMESTAMPTZ", "From when a cleared or re-planned version applies."),
    "fallback": _text("The inputs that were late, and for which a fallback stood in."),
    "planned_profit_eur": _number("The profit expected when the bid was made, in EUR."),
    "cleared_profit_eur": _number("Profit at the auction's prices, as last planned, in EUR."),
    "settled_profit_eur": _number("Profit with measured output and imbalance, in EUR."),
    "inflow_surprise_eur": _number("Measured less forecast inflow at its marginal value, in EUR."),
    "water_surprise_eur": _number(
        "Worth of water and battery energy left beyond the plan and the inflow surprise, in EUR."
    ),
    "imbalance_mw": _number("Delivered power less that cleared and traded intraday, in MW."),
    "intraday_mw": _number("Intraday sales less purchases, in MW."),
    "intraday_revenue_eur": _number("Intraday sales less purchases, in EUR."),
    "at_utc": Column("TIMESTAMPTZ", "The minute for which the re-plan was made."),
    "earlier_version": Column("INTEGER", "The version of the day whose past it keeps."),
    "cause": _text("reading, overflow (spilled), empty or full (more than the store allows)."),
    "strategy": _text("last_week, forecast, curves or foresight."),
    "inflow_mwh": _number("What the inflows can make on their way down, in MWh."),
    "spill_mwh": _number("What spilled water would have made in the plants it passed by, in MWh."),
    "stored_hm3": _number("Volume of all reservoirs at the day's end, in hm3."),
    "limit_eur": _number(
        "In a strategy's last row: the most profit over the whole range at its end volumes, in EUR."
    ),
    "water_change_eur": _number("Change in the worth of water and stored energy, in EUR."),
    "imbalance_mwh": _number("Surplus and shortfall together, in MWh."),
    "price_error_eur_mwh": _number("Mean absolute error of the prices planned on, in EUR/MWh."),
    "line": _text("The line's name; in a case, its two buses."),
    "outage": _text("The line that is taken to have tripped; empty for the grid as it is."),
    "flow_before_mw": _number("Flow that the wind exceeds only at the line's risk, in MW."),
    "flow_after_mw": _number("The same after the re-dispatch, in MW."),
    "limit_mw": _number("The line's limit in this direction, in MW."),
    "direction": Column("INTEGER", "1 if the forward limit is the nearer, -1 if the reverse one."),
    "planned_flow_mw": _number("Flow after the re-dispatch with the wind as planned, in MW."),
    "wind_margin_mw": _number("flow_after_mw less planned_flow_mw, towards the limit, in MW."),
    "overload_mw": _number("By how much the flow still exceeds the limit, in MW."),
    "max_overload_mw": _number("The largest overload_mw, in MW; empty without a network."),
    "moved_earlier_he": _number("What re-dispatches before a re-plan had added to it, in HE."),
    "redispatched": _flag("Whether plants were moved to clear a line."),
    "redispatch_cost_eur": _number("Profit and end value lost by the re-dispatch, in EUR."),
    "change_mw": _number("Power after less power before the re-dispatch, in MW."),
    **{
        f"{what}_{when}_{suffix}": _number(f"{what.title()} {when} the re-dispatch, in {unit}.")
        for what, suffix, unit in (
            ("power", "mw", "MW"),
            ("volume", "he", "HE"),
            ("spill", "m3s", "m3/s"),
        )
        for when in ("before", "after")
    },
    "reason": _text("What has changed, or is damaged."),
    "checked_utc": Column("TIMESTAMPTZ", "When that was found."),
    "portfolio": _text("The copy in data/ of the portfolio, with the outages that counted."),
    "sending": Column("INTEGER", "Counts the times that a day's orders were sent, from 1."),
    "how": _text("written, stood at the gate, handed back, or rebid."),
    "noted_utc": Column("TIMESTAMPTZ", "When Headrace took the orders as sent."),
    "origin": _text(
        "portfolio, gate, orders, given orders, price history, water values, outlook, or a folder "
        "of inputs/."
    ),
    "digest": _text("A hash of what counted for the day; it changes when that does."),
    "sources": _text("The files and replies used; for the portfolio, its copy in data/."),
    "headrace_version": _text("The version of Headrace that published the day."),
    "published_utc": Column("TIMESTAMPTZ", "When it did."),
    "value_eur_he": _number("What one more HE in the reservoir is worth, in EUR."),
    "value_eur_mwh": _number("The same for each MWh that it yields on the way down."),
    "cut_set": Column("INTEGER", "Numbers the sets of cuts, each for one instant and river."),
    "valid_utc": Column("TIMESTAMPTZ", "The instant whose volumes the cuts value."),
    "cut": Column("INTEGER", "Numbers the cuts of a set. The least of them counts."),
    "constant_eur": _number("The cut's value when its reservoirs are empty, in EUR."),
    "river": _text("The river, by the name of its first reservoir."),
    "renewed_for": Column("DATE", "The Monday at whose gate the values were known."),
    "iterations": Column("INTEGER", "Passes forward and back through the weeks."),
    "bound_eur": _number("The most that any policy earns in the seasonal model, in EUR."),
    "simulated_eur": _number("What these values earn in it on average, in EUR."),
    "simulated_error_eur": _number("The standard error of that average, in EUR."),
    "converged": _flag("Whether the two are near enough."),
    "net_mwh": _number("Energy made less energy taken, in MWh."),
    "energy_value_eur": _number("That energy at the auction's prices, in EUR."),
    "cost_eur": _number("Fuel, starts and wear, in EUR."),
    "generated_mwh": _number("Energy made, in MWh."),
    "pumped_mwh": _number("Energy taken to pump or charge, in MWh."),
    "captured_eur_mwh": _number("Mean price weighted by the plant's output, in EUR/MWh."),
    "baseload_eur_mwh": _number("The day's mean price, in EUR/MWh."),
    "starts": Column("INTEGER", "Number of starts, counting one at midnight."),
    "running_hours": _number("Time spent running, in hours."),
    "spill_hm3": _number("Water spilled, in hm3."),
    "pumping_cost_eur": _number("Energy taken, at the auction's prices, in EUR."),
    "generation_value_eur": _number("Energy made, at the auction's prices, in EUR."),
    "margin_eur": _number("generation_value_eur less pumping_cost_eur, in EUR."),
    "forecast_eur_mwh": _number("The point forecast that the bid was made on, in EUR/MWh."),
    "error_eur_mwh": _number("Forecast less auction price, in EUR/MWh."),
    "within_q10_q90": _flag("Whether the price lay between the 10 % and 90 % quantiles."),
    "inputs": _text("What a plan made after the auction was planned on, as JSON."),
    "opening": _text("The state that the day started from, as JSON."),
    "closing": _text("The state that the day left, as JSON."),
}
