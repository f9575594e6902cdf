-- Of the day's plan, and of the re-plans before it.
SELECT delivery_date, unnest(replan_starts, max_depth := 2)
FROM $results
