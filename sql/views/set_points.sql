-- The same rows of schedule say what happened instead.
SELECT delivery_date, unnest(set_points, max_depth := 2)
FROM $results
