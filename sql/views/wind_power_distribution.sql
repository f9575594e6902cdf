-- Each farm's possible power; the probabilities of one interval sum to 1.
-- Each day's file also holds its look-ahead, which belongs to other days.
SELECT * EXCLUDE (lookahead)
FROM $wind_power_distribution
WHERE NOT lookahead
