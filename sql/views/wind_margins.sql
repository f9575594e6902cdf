-- A row per row of line_flows.
SELECT delivery_date, unnest(wind_margins, max_depth := 2)
FROM $results
