-- Each headrace backtest replaces it.
FROM $backtest
