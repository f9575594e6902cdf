-- A row per published day.
SELECT delivery_date, unnest(daily_results, max_depth := 2)
FROM $results
