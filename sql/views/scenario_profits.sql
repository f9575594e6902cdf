-- profit_eur is the day's; horizon_value_eur, which the plan maximises, includes the look-ahead.
SELECT delivery_date, scenario, probability, profit_eur, end_water_value_eur,
       imbalance_revenue_eur, horizon_value_eur
FROM scenario_daily_results JOIN scenarios USING (delivery_date, scenario)
