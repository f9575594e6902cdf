-- Every sending's blocks, as they were sent.
SELECT delivery_date, sending[1].sending AS sending, unnest(block_orders, max_depth := 2)
FROM $sent
