-- Wear: starts and running hours.
SELECT plant, unit, sum(starts) AS starts, sum(running_hours) AS running_hours
FROM unit_operation
GROUP BY ALL
ORDER BY starts DESC, plant, unit
