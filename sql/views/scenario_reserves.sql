-- As reserves, in each scenario.
SELECT delivery_date, unnest(scenario_reserves, max_depth := 2)
FROM $results
