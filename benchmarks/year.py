"""2024 on French prices, as single days and through `headrace run`, against PyPSA.

PyPSA plans every twelfth day, from the state that Headrace had, turn about with Headrace.
"""

import tempfile
import time
from datetime import date
from pathlib import Path

from benchmarks.french_year import french_year
from benchmarks.peer import plan_with_pypsa
from benchmarks.running import headrace
from pipeline.audit.day import audit_day
from pipeline.planning.day import plan_day
from pipeline.project.opening_state import state_before
from pipeline.project.project import Project
from pipeline.project.stored_inputs import stored_inputs

_EVERY = 12


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = french_year(Path(name, "year"))
        year = headrace("run", folder, "--from", "2024-01-01", "--to", "2024-12-31")
        tenth = headrace(
            "run", french_year(Path(name, "tenth")), "--from", "2024-01-01", "--to", "2024-02-06"
        )
        headrace("report", folder)
        report_mb = (folder / "report.html").stat().st_size / 1e6
        own_s, peer_s, ratio = _days(Project(folder))
    print(f"one day: {own_s:.3f} s, PyPSA {peer_s:.2f} s: {peer_s / own_s:.1f} times its speed")
    print(f"thermal output against PyPSA's: {ratio:.4f}")
    print(
        f"366 days: {year.seconds:.0f} s, {year.peak_mb:.0f} MB: "
        f"{366 * peer_s / year.seconds:.1f} times its speed"
    )
    print(
        f"against 37 days: {year.seconds / tenth.seconds:.1f} times the time, "
        f"{year.peak_mb / tenth.peak_mb:.2f} the memory"
    )
    print(f"the year's report: {report_mb:.1f} MB")


def _days(project: Project) -> tuple[float, float, float]:
    """Mean seconds of each, and the ratio of their thermal output, which both model alike."""
    own_s, peer_s, own_mwh, peer_mwh = [], [], 0.0, 0.0
    portfolio, units = project.portfolio, list(project.portfolio.thermal_units)
    for n, day in enumerate(project.store.days()):
        inputs, left = stored_inputs(project, day), state_before(project, day)
        began = time.perf_counter()
        plan = plan_day(portfolio, inputs, left)
        own_s.append(time.perf_counter() - began)
        assert not audit_day(portfolio, inputs, plan, left)
        if day == date(2024, 1, 1):
            plan_with_pypsa(portfolio, inputs, plan.opening)  # Its imports are not timed.
        if n % _EVERY == 0:
            began = time.perf_counter()
            peer_mwh += plan_with_pypsa(portfolio, inputs, plan.opening)[units].sum().sum()
            peer_s.append(time.perf_counter() - began)
            own_mwh += plan.tables["schedule"].query("kind == 'thermal'")["power_mw"].sum()
    return sum(own_s) / len(own_s), sum(peer_s) / len(peer_s), own_mwh / peer_mwh
