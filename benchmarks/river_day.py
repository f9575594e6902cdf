"""A day of the Skellefte river on known prices, against PyPSA, with whole units in both.

Each may stop within 0.2 % of the day's revenue, which a first plan finds.
"""

import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

from benchmarks.peer import plan_with_pypsa
from benchmarks.replay import on_known_prices, replay
from benchmarks.skellefte import skellefte
from pipeline.audit.day import audit_day
from pipeline.planning.day import plan_day
from pipeline.project.stored_inputs import stored_inputs

DAYS = {
    "skellefte": [date(2024, 1, 8) + timedelta(37 * n) for n in range(8)],
    "skellefte-15min": [date(2025, 10, 2) + timedelta(12 * n) for n in range(8)],
}
_GAP_SHARE = 0.002


def main() -> None:
    for case, days in DAYS.items():
        with tempfile.TemporaryDirectory() as name:
            folder = skellefte(Path(name), case)
            own_s, peer_s = map(sum, zip(*(_seconds(folder, day) for day in days), strict=True))
        print(
            f"{case}: {own_s / len(days):.2f} s a day, PyPSA {peer_s / len(days):.2f} s: "
            f"{peer_s / own_s:.1f} times its speed"
        )


def _seconds(folder: Path, day: date) -> tuple[float, float]:
    (rough,) = replay(on_known_prices(folder, "auto", day, {"planning.effort": 0.02}), day)
    gap_eur = _GAP_SHARE * rough.result["market_revenue_eur"]
    project = on_known_prices(folder, "auto", day, {"planning.gap_eur": gap_eur})
    portfolio, inputs = project.portfolio, stored_inputs(project, day)
    if day == DAYS["skellefte"][0]:
        plan_with_pypsa(portfolio, inputs, rough.opening)  # Its imports are not timed.
    began = time.perf_counter()
    plan = plan_day(portfolio, inputs)
    between = time.perf_counter()
    plan_with_pypsa(portfolio, inputs, plan.opening, whole_units=True)
    own_s, peer_s = between - began, time.perf_counter() - between
    assert not audit_day(portfolio, inputs, plan, None)
    print(
        f"  {day}: {own_s:.2f} s, PyPSA {peer_s:.2f} s; "
        f"gap {plan.result['gap_eur']:,.0f} EUR of {gap_eur:,.0f} allowed",
        flush=True,
    )
    return own_s, peer_s
