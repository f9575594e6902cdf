-- The one with the highest number counts.
SELECT delivery_date, unnest(sending, max_depth := 2)
FROM $sent
