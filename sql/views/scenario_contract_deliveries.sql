-- As contract_deliveries, in each scenario.
SELECT delivery_date, unnest(scenario_contract_deliveries, max_depth := 2)
FROM $results
