-- Later stages repeat their bid, so only versions at the stage 'bid' are listed.
WITH published AS (
    SELECT delivery_date, daily_results[1] AS result, bids FROM $versions
    UNION ALL
    SELECT delivery_date, daily_results[1] AS result, bids FROM $results
)
-- In two steps, because DISTINCT beside unnest overlooks some of the unnested columns.
SELECT DISTINCT * FROM (
    SELECT delivery_date, result.version AS version, unnest(bids, max_depth := 2)
    FROM published
    WHERE result.stage = 'bid'
)
