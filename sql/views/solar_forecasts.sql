-- Solar forecasts as read, with their source and issue time.
SELECT * EXCLUDE (lookahead)
FROM $solar_forecasts
WHERE NOT lookahead
