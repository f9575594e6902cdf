-- An overflow is negative here, and is a part of spill_m3s in reservoir_levels.
SELECT delivery_date, unnest(corrections, max_depth := 2)
FROM $results
