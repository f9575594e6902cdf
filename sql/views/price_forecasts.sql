-- The point forecast and its quantiles, as known at gate closure.
SELECT * EXCLUDE (lookahead)
FROM $price_forecasts
WHERE NOT lookahead
