-- Present only where a future price is seasonal.
SELECT * EXCLUDE (lookahead)
FROM $water_value_renewals
