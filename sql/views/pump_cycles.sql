-- Days without pumping are listed too, because a cycle may span midnight.
SELECT delivery_date, plant,
       sum(greatest(-power_mw, 0) * s.minutes / 60) AS pumped_mwh,
       sum(greatest(power_mw, 0) * s.minutes / 60) AS generated_mwh,
       sum(greatest(-power_mw, 0) * s.minutes / 60 * price_eur_mwh) AS pumping_cost_eur,
       sum(greatest(power_mw, 0) * s.minutes / 60 * price_eur_mwh) AS generation_value_eur,
       sum(power_mw * s.minutes / 60 * price_eur_mwh) AS margin_eur
FROM schedule AS s JOIN positions USING (delivery_date, start_utc)
GROUP BY ALL
HAVING bool_or(kind IN ('pump', 'battery'))
