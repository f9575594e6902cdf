-- The series that portfolio keys name, by market interval.
-- Each day's file also holds its look-ahead, which belongs to other days.
SELECT * EXCLUDE (lookahead)
FROM $series
WHERE NOT lookahead
