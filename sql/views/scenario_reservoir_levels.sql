-- As reservoir_levels, in each scenario.
SELECT delivery_date, unnest(scenario_reservoir_levels, max_depth := 2)
FROM $results
