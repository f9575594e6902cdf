-- Each block is all or nothing.
SELECT delivery_date, unnest(block_orders, max_depth := 2)
FROM $results
