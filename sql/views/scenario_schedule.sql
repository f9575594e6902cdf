-- As schedule, in each scenario.
SELECT delivery_date, unnest(scenario_schedule, max_depth := 2)
FROM $results
