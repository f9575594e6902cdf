-- A settlement counts only while the version that it settled is the day's latest.
SELECT delivery_date, stage, fallback, planned_profit_eur,
       CASE WHEN stage != 'bid' THEN profit_eur END AS cleared_profit_eur,
       settled_profit_eur, inflow_surprise_eur, water_surprise_eur
FROM daily_results LEFT JOIN settlements USING (delivery_date, version)
