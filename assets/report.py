"""The report as an asset."""

import dagster as dg

from assets.reporting import reported
from assets.resources import ProjectFolder
from assets.site import Site
from pipeline.basics.log import log
from pipeline.report.writing import write_report


def report_asset(site: Site) -> dg.AssetsDefinition:
    # One file and no partitions: a page per day would store the charting library each time.
    @dg.asset(
        key=site.key("report"),
        deps=[site.key("settlements" if site.portfolio.forecasts else "bids")],
        group_name="reports",
        kinds={"plotly"},
    )
    def report(context: dg.AssetExecutionContext, project: ProjectFolder) -> dg.MaterializeResult:
        """The last planned day, as reports/latest.html in the project's folder."""
        with reported(context):
            opened = project.open()
            days, path = opened.store.days()[-1:], opened.folder / "reports" / "latest.html"
            if not days:
                raise dg.Failure("There is no result yet. Materialise bids first.")
            if damaged := opened.store.damaged_files(days[0]):
                # Failing here would stop a run that mends the days in order.
                log.warning(f"The report is not renewed, as {damaged[0]} is damaged.")
                return dg.MaterializeResult(metadata={"not_renewed": "the last day is damaged"})
            write_report(opened, days, path)
        return dg.MaterializeResult(
            metadata={"path": dg.MetadataValue.path(path), "day": str(days[0])}
        )

    return report
