-- As breaches, in each scenario.
SELECT delivery_date, unnest(scenario_breaches, max_depth := 2)
FROM $results
