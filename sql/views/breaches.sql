-- A limit of a day or of the horizon's end is listed in its last interval.
SELECT delivery_date, unnest(breaches, max_depth := 2)
FROM $results
