-- Wind forecasts as read, with their source and issue time.
-- Each day's file also holds its look-ahead, which belongs to other days.
SELECT * EXCLUDE (lookahead)
FROM $wind_forecasts
WHERE NOT lookahead
