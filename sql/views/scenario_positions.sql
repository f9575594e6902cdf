-- As positions, in each scenario.
SELECT delivery_date, unnest(scenario_positions, max_depth := 2)
FROM $results
