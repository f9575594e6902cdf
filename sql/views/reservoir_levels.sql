-- Volumes are those at the end of the interval.
SELECT delivery_date, unnest(reservoir_levels, max_depth := 2)
FROM $results
