-- The opening state says whether a unit that runs at 00:00 has just started.
WITH opened AS (
    SELECT delivery_date, from_json(opening, '{"running": "MAP(VARCHAR, VARCHAR[])",
        "thermal": "MAP(VARCHAR, STRUCT(\"on\" BOOLEAN))"}') AS state
    FROM states
), runs AS (
    SELECT delivery_date, plant, unit, minutes, running, coalesce(
        lag(running) OVER (PARTITION BY delivery_date, plant, unit ORDER BY start_utc),
        state.thermal[plant]."on", list_contains(state.running[plant], unit)
    ) AS ran
    FROM schedule JOIN opened USING (delivery_date)
    WHERE kind IN ('hydro', 'pump', 'thermal')
)
SELECT delivery_date, plant, unit, (count(*) FILTER (running AND NOT ran))::INTEGER AS starts,
       sum(running::INTEGER * minutes) / 60 AS running_hours
FROM runs
GROUP BY ALL
