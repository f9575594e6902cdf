-- The mean of each farm's distribution, which is the most that the plan may use.
SELECT delivery_date, start_utc, start_local, minutes, farm, sum(probability * power_mw) AS power_mw
FROM wind_power_distribution
GROUP BY ALL
ORDER BY start_utc, farm
