-- Of the plan version that was settled.
SELECT delivery_date, unnest(imbalances, max_depth := 2)
FROM $settlements
