-- A row per scenario; join scenario_members for its courses.
SELECT * EXCLUDE (lookahead)
FROM $scenarios
WHERE NOT lookahead
