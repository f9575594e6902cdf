-- The mean prices at which stores bought and sold.
SELECT plant, sum(pumping_cost_eur) / nullif(sum(pumped_mwh), 0) AS bought_eur_mwh,
       sum(generation_value_eur) / nullif(sum(generated_mwh), 0) AS sold_eur_mwh,
       sum(margin_eur) AS margin_eur
FROM pump_cycles
GROUP BY ALL
ORDER BY plant
