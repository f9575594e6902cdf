"""python -m benchmarks [NAME ...]"""

import importlib
import os
import platform
import sys

NAMES = (
    "year",
    "starter",
    "cascades",
    "growth",
    "reading",
    "morning",
    "scenarios",
    "bid",
    "river",
    "river_day",
    "week_bid",
    "renewal",
    "seasonal",
    "seasonal_river",
    "backtest",
    "river_backtest",
    "redispatch",
)

print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
for name in sys.argv[1:] or NAMES:
    if name not in NAMES:
        sys.exit(f"No benchmark '{name}'. Choose from: {', '.join(NAMES)}.")
    print(f"\n## {name}", flush=True)
    importlib.import_module(f"benchmarks.{name}").main()
