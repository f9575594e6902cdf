-- The last day's bid curves.
SELECT start_local, price_eur_mwh, volume_mw
FROM bids
WHERE delivery_date = (SELECT max(delivery_date) FROM daily_results)
ORDER BY start_utc, price_eur_mwh
