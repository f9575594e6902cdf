-- Since when each version of the portfolio was used.
SELECT sources AS copy, min(delivery_date) AS first_day, count(*) AS days
FROM provenance
WHERE origin = 'portfolio'
GROUP BY ALL
ORDER BY first_day
