-- Plants by profit over all days.
SELECT plant, sum(net_mwh) AS net_mwh, sum(profit_eur) AS profit_eur
FROM plant_profits
GROUP BY ALL
ORDER BY profit_eur DESC
