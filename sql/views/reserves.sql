-- A row per product, provider and interval.
SELECT delivery_date, unnest(reserves, max_depth := 2)
FROM $results
