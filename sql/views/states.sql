-- What each day started from and left: volumes, travelling water and unit status.
SELECT delivery_date, unnest(states, max_depth := 2)
FROM $results
