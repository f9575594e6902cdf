-- Present only for portfolios with a future price of auto.
SELECT * EXCLUDE (lookahead)
FROM $price_levels
WHERE NOT lookahead
