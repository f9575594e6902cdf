-- What was sold while the price was below 0.
SELECT start_local, price_eur_mwh, position_mw
FROM positions
WHERE price_eur_mwh < 0 AND position_mw > 0
ORDER BY start_utc
