-- A row per published day.
SELECT delivery_date, unnest(value_parts, max_depth := 2)
FROM $results
