-- The portfolio's copy holds the whole file; its digest only what bears on the day.
SELECT delivery_date, unnest(provenance, max_depth := 2)
FROM $results
