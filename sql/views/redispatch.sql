-- A row per unit and interval.
SELECT delivery_date, unnest(redispatch, max_depth := 2)
FROM $results
