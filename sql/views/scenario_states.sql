-- As states, in each scenario.
SELECT delivery_date, unnest(scenario_states, max_depth := 2)
FROM $results
