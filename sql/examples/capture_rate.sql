-- The price that each plant fetched, as a share of the baseload price.
SELECT plant,
       sum(captured_eur_mwh * generated_mwh) / sum(generated_mwh) / avg(baseload_eur_mwh) AS share
FROM captured_prices
GROUP BY ALL
HAVING sum(generated_mwh) > 0
ORDER BY share DESC
