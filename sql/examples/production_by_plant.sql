-- A column of power for each plant.
PIVOT (SELECT start_utc, start_local, plant, power_mw FROM schedule)
ON plant USING sum(power_mw)
ORDER BY start_utc
