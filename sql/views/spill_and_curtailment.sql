-- Spill includes a minimum release that passes no turbine or gate.
SELECT delivery_date, reservoir AS name, sum(spill_m3s * minutes * 60) / 1e6 AS spill_hm3,
       NULL::DOUBLE AS curtailed_mwh
FROM reservoir_levels
GROUP BY 1, 2
UNION ALL
SELECT delivery_date, plant, NULL, sum(curtailed_mw * minutes / 60)
FROM schedule
WHERE kind IN ('wind', 'solar')
GROUP BY 1, 2
