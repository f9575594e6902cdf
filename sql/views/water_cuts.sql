-- Present only where a future price is seasonal or given.
SELECT * EXCLUDE (lookahead)
FROM $water_cuts
