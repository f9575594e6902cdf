-- UNION, because a version is copied aside a moment before it is replaced.
SELECT delivery_date, version, stage, as_of_utc, profit_eur
FROM (SELECT delivery_date, unnest(daily_results, max_depth := 2) FROM $versions)
UNION
SELECT delivery_date, version, stage, as_of_utc, profit_eur FROM daily_results
