-- As daily_results, in each scenario.
SELECT delivery_date, unnest(scenario_daily_results, max_depth := 2)
FROM $results
