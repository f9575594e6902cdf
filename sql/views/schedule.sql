-- A row per unit and interval, also while the unit is off.
SELECT delivery_date, unnest(schedule, max_depth := 2)
FROM $results
