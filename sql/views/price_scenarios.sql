-- What bid curves are fitted to, without the guards that are added far outside them.
SELECT * EXCLUDE (lookahead)
FROM $price_scenarios
WHERE NOT lookahead
