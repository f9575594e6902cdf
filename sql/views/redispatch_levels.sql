-- A row per reservoir and interval.
SELECT delivery_date, unnest(redispatch_levels, max_depth := 2)
FROM $results
