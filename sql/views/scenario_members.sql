-- Each course is stored once, however many scenarios use it.
SELECT * EXCLUDE (lookahead)
FROM $scenario_members
WHERE NOT lookahead
