-- A row per curve point. A fixed volume is two points at the price limits.
SELECT delivery_date, unnest(bids, max_depth := 2)
FROM $results
