-- A month counts the days that are stored.
SELECT date_trunc('month', delivery_date)::DATE AS delivery_date, plant,
       sum(COLUMNS(* EXCLUDE (delivery_date, plant)))
FROM plant_profits
GROUP BY 1, 2
