-- Without a market there is no price, and so no value and no profit.
WITH energy AS (
    SELECT delivery_date, plant,
           sum(power_mw * s.minutes / 60) AS net_mwh,
           sum(power_mw * s.minutes / 60 * price_eur_mwh) AS energy_value_eur,
           sum(fuel_cost_eur + start_cost_eur + wear_cost_eur) AS cost_eur
    FROM schedule AS s JOIN positions USING (delivery_date, start_utc)
    GROUP BY ALL
), held AS (
    SELECT delivery_date, plant, sum(reserve_revenue_eur) AS eur FROM reserves GROUP BY ALL
)
SELECT delivery_date, plant, net_mwh, energy_value_eur, coalesce(eur, 0) AS reserve_revenue_eur,
       cost_eur, energy_value_eur + coalesce(eur, 0) - cost_eur AS profit_eur
FROM energy LEFT JOIN held USING (delivery_date, plant)
