-- To combine days, weigh captured_eur_mwh by generated_mwh.
SELECT delivery_date, plant,
       sum(greatest(power_mw, 0) * s.minutes / 60) AS generated_mwh,
       sum(greatest(power_mw, 0) * price_eur_mwh) / nullif(sum(greatest(power_mw, 0)), 0) AS captured_eur_mwh,
       avg(price_eur_mwh) AS baseload_eur_mwh
FROM schedule AS s JOIN positions USING (delivery_date, start_utc)
GROUP BY ALL
