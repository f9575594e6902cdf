-- Only days whose auction is over.
SELECT delivery_date, start_utc, f.start_local, f.minutes, f.price_eur_mwh AS forecast_eur_mwh,
       p.price_eur_mwh, f.price_eur_mwh - p.price_eur_mwh AS error_eur_mwh,
       p.price_eur_mwh BETWEEN q10_eur_mwh AND q90_eur_mwh AS within_q10_q90
FROM price_forecasts AS f JOIN prices AS p USING (delivery_date, start_utc)
