-- A row per gate and interval.
SELECT delivery_date, unnest(gate_flows, max_depth := 2)
FROM $results
