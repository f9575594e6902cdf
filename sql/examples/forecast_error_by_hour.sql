-- Where the price forecast errs, and how often its 80 % band holds.
SELECT hour(start_local) AS hour, avg(abs(error_eur_mwh)) AS error_eur_mwh,
       avg(within_q10_q90::INTEGER) AS coverage
FROM forecast_errors
GROUP BY ALL
ORDER BY hour
