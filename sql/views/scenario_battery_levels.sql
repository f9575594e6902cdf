-- As battery_levels, in each scenario.
SELECT delivery_date, unnest(scenario_battery_levels, max_depth := 2)
FROM $results
