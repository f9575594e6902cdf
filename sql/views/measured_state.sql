-- What inputs/state/ said of the start of each day.
SELECT delivery_date, unnest(measured_state, max_depth := 2)
FROM $results
