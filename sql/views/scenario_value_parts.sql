-- As value_parts, in each scenario.
SELECT delivery_date, unnest(scenario_value_parts, max_depth := 2)
FROM $results
