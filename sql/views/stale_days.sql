-- As last found by headrace check, a run, or the sensor stale_days.
FROM $stale
