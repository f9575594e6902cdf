-- Natural inflow by reservoir and market interval; water from upstream is not in it.
-- Each day's file also holds its look-ahead, which belongs to other days.
SELECT * EXCLUDE (lookahead)
FROM $inflows
WHERE NOT lookahead
