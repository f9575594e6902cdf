-- One row for a day whose plan is a re-plan.
SELECT delivery_date, unnest(replans, max_depth := 2)
FROM $results
