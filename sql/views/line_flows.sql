-- A row per monitored line and interval, and for outages where they bind.
SELECT delivery_date, unnest(line_flows, max_depth := 2)
FROM $results
