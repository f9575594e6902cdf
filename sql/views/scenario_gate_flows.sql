-- As gate_flows, in each scenario.
SELECT delivery_date, unnest(scenario_gate_flows, max_depth := 2)
FROM $results
