-- Energy is that at the end of the interval.
SELECT delivery_date, unnest(battery_levels, max_depth := 2)
FROM $results
