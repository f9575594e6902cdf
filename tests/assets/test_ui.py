"""The real web UI and daemon, driven by a real browser."""

import dagster as dg
import pytest

from tests.support.analyst import analyst
from tests.support.browser import launch, needs_browser
from tests.support.daemon import serving, wait_until
from tests.support.projects import column, small_project, succeeds


@needs_browser
def test_a_backfill_from_the_browser_completes_while_an_analyst_is_connected(tmp_path):
    from playwright.sync_api import sync_playwright

    small_project(tmp_path, days=4)
    with (
        serving(tmp_path) as url,
        analyst(tmp_path, read_only=False) as days,
        sync_playwright() as driver,
    ):
        assert days() == 0
        browser = launch(driver)
        page = browser.new_page(viewport={"width": 1500, "height": 900})
        page.route(lambda address: not address.startswith(url), lambda route: route.abort())
        page.set_default_timeout(40_000)
        page.goto(f"{url}/locations/headrace/jobs/plan_days")
        page.get_by_role("button", name="Materialize all").click()
        page.get_by_text("Show all partitions").click()
        field = page.get_by_role("dialog").get_by_role("textbox").first
        field.fill("[2025-01-06...2025-01-09]")
        field.press("Enter")
        page.get_by_role("button", name="Launch backfill").click()
        with dg.DagsterInstance.from_config(str(tmp_path / ".dagster")) as instance:
            wait_until(lambda: any(run.is_finished for run in instance.get_runs()))
            assert [run.is_success for run in instance.get_runs()] == [True]
            wait_until(lambda: "COMPLETED_SUCCESS" in str(instance.get_backfills()[0].status))
        assert days() == 4
        browser.close()
    last_levels = (
        "SELECT volume_he FROM reservoir_levels WHERE hour(start_local) = 23 ORDER BY start_utc"
    )
    assert column(tmp_path, last_levels) == pytest.approx([508, 516, 524, 532])
    succeeds("audit", tmp_path)
