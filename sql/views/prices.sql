-- The auction's prices, by market interval.
-- Each day's file also holds its look-ahead, which belongs to other days.
SELECT * EXCLUDE (lookahead)
FROM $prices
WHERE NOT lookahead
