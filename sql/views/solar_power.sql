-- Expected power before any curtailment or outage.
SELECT * EXCLUDE (lookahead)
FROM $solar_power
WHERE NOT lookahead
