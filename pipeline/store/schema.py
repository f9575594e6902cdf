"""The stored tables and the views over them. Storage, view comments and docs all read this."""

from typing import NamedTuple

_INTERVAL = "start_utc start_local minutes"
_ORIGIN = "source issued_utc filled"
_FORECAST = f"{_INTERVAL} name quantity value probability member height_m {_ORIGIN}"


class Relation(NamedTuple):
    meaning: str
    column_text: str

    @property
    def columns(self) -> list[str]:
        """Without delivery_date, which every relation starts with."""
        return self.column_text.split()


# A Parquet file per day each, which also holds that day's look-ahead.
INPUT_TABLES = {
    "prices": Relation("The auction's prices.", f"{_INTERVAL} zone price_eur_mwh {_ORIGIN}"),
    "wind_forecasts": Relation("Wind forecasts as read, cut at the market's intervals.", _FORECAST),
    "solar_forecasts": Relation(
        "Solar forecasts as read, cut at the market's intervals.", _FORECAST
    ),
    "river_flows": Relation("Inflows as read, in m3/s, cut at the market's intervals.", _FORECAST),
    "series": Relation("The series that portfolio keys name.", f"{_INTERVAL} name value {_ORIGIN}"),
    "wind_power_distribution": Relation(
        "Each farm's possible power in each interval.",
        f"{_INTERVAL} farm speed_ms probability power_mw",
    ),
    "solar_power": Relation("Each solar farm's expected power.", f"{_INTERVAL} farm power_mw"),
    "scenarios": Relation(
        "Each day's scenarios.",
        "scenario probability prices_member wind_member solar_member inflows_member",
    ),
    "scenario_members": Relation(
        "The courses that scenarios are combined from.", f"{_INTERVAL} input member name value"
    ),
    "price_forecasts": Relation(
        "The prices that a bid was made on.",
        f"{_INTERVAL} zone price_eur_mwh q05_eur_mwh q10_eur_mwh q25_eur_mwh q50_eur_mwh "
        "q75_eur_mwh q90_eur_mwh q95_eur_mwh source",
    ),
    "price_scenarios": Relation(
        "The forecast's scenarios.", f"{_INTERVAL} member probability price_eur_mwh"
    ),
    "price_levels": Relation(
        "Quantiles of recent prices, from which auto takes future prices.", "quantile price_eur_mwh"
    ),
    "water_values": Relation(
        "What one more HE is worth at the day's end, with the river's reservoirs equally full.",
        "reservoir volume_hm3 value_eur_he value_eur_mwh",
    ),
    "water_cuts": Relation(
        "The planes that value a day's water: a row per cut and reservoir.",
        "cut_set valid_utc cut constant_eur reservoir value_eur_he",
    ),
    "water_value_renewals": Relation(
        "How far the seasonal model converged, for each river.",
        "river renewed_for iterations bound_eur simulated_eur simulated_error_eur converged "
        "solve_seconds",
    ),
    "outlook": Relation(
        "The prices, inflows and series that rivers expected in the days after, by hour.",
        f"{_INTERVAL} input name value given",
    ),
    "inflows": Relation(
        "Natural inflow to each reservoir in each interval.",
        f"{_INTERVAL} reservoir flow_m3s volume_he {_ORIGIN}",
    ),
}

# Together in one Parquet file per day, so that they appear at once or not at all.
RESULT_TABLES = {
    "schedule": Relation(
        "What each unit does in each interval.",
        f"{_INTERVAL} plant unit kind power_mw flow_m3s running fuel_cost_eur start_cost_eur "
        "wear_cost_eur curtailed_mw head_m head_error_mw",
    ),
    "reservoir_levels": Relation(
        "Each reservoir's volume and outflow in each interval.",
        f"{_INTERVAL} reservoir volume_he volume_hm3 spill_m3s release_m3s loss_m3s "
        "water_value_eur_he level_m",
    ),
    "gate_flows": Relation("Flow through each gate.", f"{_INTERVAL} gate flow_m3s"),
    "positions": Relation(
        "The portfolio's net position and revenue in each interval.",
        f"{_INTERVAL} price_eur_mwh contract_mw position_mw market_revenue_eur "
        "contract_revenue_eur marginal_cost_eur_mwh bid_mw apart_bid_mw imbalance_revenue_eur "
        "intraday_mw intraday_revenue_eur",
    ),
    "battery_levels": Relation("Each battery's stored energy.", f"{_INTERVAL} battery energy_mwh"),
    "reserves": Relation(
        "The reserve that each plant holds.",
        f"{_INTERVAL} product plant reserve_mw reserve_revenue_eur",
    ),
    "contract_deliveries": Relation(
        "What is delivered under each contract.",
        f"{_INTERVAL} contract agreed_mw delivered_mw contract_revenue_eur",
    ),
    "breaches": Relation(
        "Every breach of a limit, and sold reserve that is not held.",
        f"{_INTERVAL} owner limit_key amount amount_unit penalty_eur",
    ),
    "measured_state": Relation(
        "Measurements that replaced the carried state.", "name unit quantity value source"
    ),
    "bids": Relation(
        "A row per point of each interval's bid curve.", f"{_INTERVAL} price_eur_mwh volume_mw"
    ),
    "block_orders": Relation(
        "A row per block order and interval.",
        f"{_INTERVAL} block link parent price_eur_mwh volume_mw",
    ),
    "daily_results": Relation(
        "Each day's status and money.",
        "status profit_eur end_water_value_eur gap_eur solve_seconds market_revenue_eur "
        "contract_revenue_eur reserve_revenue_eur fuel_cost_eur start_cost_eur wear_cost_eur "
        "spill_cost_eur penalty_eur curtailed_mwh max_head_error_mw lookahead_hours "
        "horizon_value_eur imbalance_revenue_eur expected_profit_eur cvar_eur "
        "stochastic_solution_value_eur perfect_information_value_eur stage version "
        "as_of_utc fallback planned_profit_eur redispatched redispatch_cost_eur max_overload_mw "
        "intraday_revenue_eur",
    ),
    "value_parts": Relation(
        "What horizon_value_eur and redispatch_cost_eur hold beyond the day's own money.",
        "lookahead_value_eur profit_before_eur end_water_value_before_eur penalty_before_eur",
    ),
    "states": Relation("The state at both midnights of each day.", "opening closing inputs"),
}

# What a day's tables say of the expected inputs, these say of each scenario.
PLAN_TABLES = [
    name for name in RESULT_TABLES if name not in ("bids", "block_orders", "measured_state")
]
RESULT_TABLES |= {
    f"scenario_{name}": Relation(
        f"As {name}, in each scenario.", f"scenario {RESULT_TABLES[name].column_text}"
    )
    for name in PLAN_TABLES
}

NETWORK_TABLES = {
    "line_flows": Relation(
        "Each line's flow at its risk, before and after the re-dispatch.",
        f"{_INTERVAL} line outage flow_before_mw flow_after_mw limit_mw direction "
        "planned_flow_mw overload_mw",
    ),
    "wind_margins": Relation(
        "What the wind's error adds to each flow of line_flows, after the re-dispatch.",
        f"{_INTERVAL} line outage wind_margin_mw",
    ),
    "redispatch": Relation(
        "How the re-dispatch moved each unit.",
        f"{_INTERVAL} plant unit power_before_mw power_after_mw change_mw",
    ),
    "redispatch_levels": Relation(
        "How the re-dispatch moved each reservoir.",
        f"{_INTERVAL} reservoir volume_before_he volume_after_he spill_before_m3s spill_after_m3s "
        "moved_earlier_he",
    ),
}
REPLAN_TABLES = {
    "replans": Relation(
        "When a day's plan was re-planned, and from which.", "at_utc earlier_version"
    ),
    "replan_starts": Relation("The first interval of each re-plan that was followed.", _INTERVAL),
    "set_points": Relation(
        "What was planned, where a meter value or an outage has changed a re-plan's past.",
        f"{_INTERVAL} plant unit running power_mw flow_m3s curtailed_mw",
    ),
    "corrections": Relation(
        "What a re-plan's past adds to a reservoir or battery, beside the planned flows.",
        f"{_INTERVAL} name cause amount amount_unit",
    ),
}
RESULT_TABLES |= REPLAN_TABLES
RESULT_TABLES |= NETWORK_TABLES | {
    "provenance": Relation(
        "What each day was made from: a row for the portfolio, and for each kind of input.",
        "origin digest sources headrace_version published_utc",
    )
}

# Together in one Parquet file per day.
SETTLEMENT_TABLES = {
    "settlements": Relation(
        "Each settled day.",
        "version settled_profit_eur inflow_surprise_eur water_surprise_eur portfolio",
    ),
    "imbalances": Relation(
        "Each settled interval.",
        f"{_INTERVAL} bid_mw imbalance_mw imbalance_revenue_eur intraday_mw",
    ),
}

SENDING = Relation(
    "Each time that a day's orders were sent. The last one counts.", "sending how version noted_utc"
)
SENT_VIEWS = {"sendings": SENDING} | {
    f"sent_{name}": Relation(
        f"As {name}, for each sending.", f"sending {RESULT_TABLES[name].column_text}"
    )
    for name in ("bids", "block_orders")
}

BACKTEST = Relation(
    "The latest backtest, by strategy and day.",
    "strategy profit_eur water_change_eur imbalance_mwh price_error_eur_mwh inflow_mwh "
    "spill_mwh stored_hm3 limit_eur",
)

STALE = Relation("Stored days that their inputs would no longer give.", "reason checked_utc")

DERIVED_VIEWS = {
    "profits": Relation(
        "Planned, cleared and settled profit side by side.",
        "stage fallback planned_profit_eur cleared_profit_eur settled_profit_eur "
        "inflow_surprise_eur water_surprise_eur",
    ),
    "plan_versions": Relation(
        "Every version of each day that was ever published.", "version stage as_of_utc profit_eur"
    ),
    "bid_versions": Relation(
        "Every bid curve that was ever published.", f"version {_INTERVAL} price_eur_mwh volume_mw"
    ),
    "scenario_profits": Relation(
        "Each scenario's probability and money.",
        "scenario probability profit_eur end_water_value_eur imbalance_revenue_eur "
        "horizon_value_eur",
    ),
    "wind_power_expected": Relation(
        "Each farm's expected power, before any curtailment.", f"{_INTERVAL} farm power_mw"
    ),
}

_PLANT_MONEY = "plant net_mwh energy_value_eur reserve_revenue_eur cost_eur profit_eur"
ANALYST_VIEWS = {
    "plant_profits": Relation(
        "Each plant's day at the auction's prices, without contracts, imbalance and water value.",
        _PLANT_MONEY,
    ),
    "monthly_plant_profits": Relation("The same by month, dated by its first day.", _PLANT_MONEY),
    "captured_prices": Relation(
        "The price that each plant's output fetched, against the day's mean.",
        "plant generated_mwh captured_eur_mwh baseload_eur_mwh",
    ),
    "unit_operation": Relation(
        "Starts and running hours of turbines, pumps and thermal units.",
        "plant unit starts running_hours",
    ),
    "spill_and_curtailment": Relation(
        "What each reservoir spilled, and each farm gave up.", "name spill_hm3 curtailed_mwh"
    ),
    "pump_cycles": Relation(
        "The day of each battery and plant with pumps. Inflow and a change of level are in it too.",
        "plant pumped_mwh generated_mwh pumping_cost_eur generation_value_eur margin_eur",
    ),
    "forecast_errors": Relation(
        "The price forecast against the auction.",
        f"{_INTERVAL} forecast_eur_mwh price_eur_mwh error_eur_mwh within_q10_q90",
    ),
}

VIEWS = INPUT_TABLES | RESULT_TABLES | SETTLEMENT_TABLES | {"backtest": BACKTEST} | DERIVED_VIEWS
VIEWS |= SENT_VIEWS | ANALYST_VIEWS | {"stale_days": STALE}
