-- Present only where rivers plan a part of the look-ahead in coarse steps.
-- All its hours lie after delivery_date, the day that was planned on them.
SELECT * EXCLUDE (lookahead)
FROM $outlook
