-- Every sending's curves, as they were sent.
SELECT delivery_date, sending[1].sending AS sending, unnest(bids, max_depth := 2)
FROM $sent
