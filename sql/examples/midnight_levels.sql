-- Each reservoir at the end of each day.
SELECT delivery_date, reservoir, arg_max(volume_hm3, start_utc) AS volume_hm3
FROM reservoir_levels
GROUP BY ALL
ORDER BY delivery_date, reservoir
