"""Planning outside the asset graph: backtests, what-ifs, re-plans and days from data frames."""
