-- Inflows as read, with their source.
-- Each day's file also holds its look-ahead, which belongs to other days.
SELECT * EXCLUDE (lookahead)
FROM $river_flows
WHERE NOT lookahead
