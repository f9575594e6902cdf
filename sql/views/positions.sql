-- Output less contracts, which is what the bids are made from.
SELECT delivery_date, unnest(positions, max_depth := 2)
FROM $results
