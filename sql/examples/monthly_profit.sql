-- The portfolio's profit by month.
SELECT strftime(delivery_date, '%Y-%m') AS month, count(*) AS days, sum(profit_eur) AS profit_eur
FROM daily_results
GROUP BY ALL
ORDER BY month
