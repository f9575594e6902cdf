-- Natural inflow, release and spill of each reservoir.
SELECT reservoir, sum(i.volume_he) AS inflow_he, sum(release_m3s * l.minutes / 60) AS release_he,
       sum(spill_m3s * l.minutes / 60) AS spill_he
FROM reservoir_levels AS l JOIN inflows AS i USING (delivery_date, start_utc, reservoir)
GROUP BY ALL
ORDER BY reservoir
