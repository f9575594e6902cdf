-- Delivery differs from the agreed power only under a contract with a band.
SELECT delivery_date, unnest(contract_deliveries, max_depth := 2)
FROM $results
