"""The report as an asset."""

import dagster as dg

from assets.planning import bids
from assets.reporting import reported
from assets.resources import ProjectFolder
from assets.settlement import settlements
from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.project.project import Project
from pipeline.report.writing import write_report


# One file and no partitions: a page per day would store the charting library each time.
@dg.asset(deps=[bids.key, settlements], kinds={"plotly"})
def report(context: dg.AssetExecutionContext, project: ProjectFolder) -> dg.MaterializeResult:
    """The last planned day, as reports/latest.html in the project's folder."""
    with reported(context):
        return dg.MaterializeResult(metadata=_write_latest(project.open()))


def _write_latest(project: Project) -> dict[str, str | dg.MetadataValue]:
    days, path = project.store.days()[-1:], project.folder / "reports" / "latest.html"
    if not days:
        raise HeadraceError("There is no result yet. Materialise bids first.")
    if damaged := project.store.damaged_files(days[0]):
        # Failing here would stop a run that mends the days in order.
        log.warning(f"The report is not renewed, as {damaged[0]} is damaged.")
        return {"not_renewed": "the last day is damaged"}
    try:
        write_report(project, days, path)
    except HeadraceError:
        if not (damaged := project.store.damaged_versions()):
            raise
        log.warning(f"The report is not renewed, as {damaged[0]} is damaged. Restore or delete it.")
        return {"not_renewed": "an earlier version is damaged"}
    return {"path": dg.MetadataValue.path(path), "day": str(days[0])}
