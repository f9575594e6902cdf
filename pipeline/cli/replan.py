"""headrace replan"""

from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.project.opening_state import broken_join
from pipeline.project.project import Project
from pipeline.project.turns import writing
from pipeline.studies.replan import replan


def main(folder: Path, at: str) -> None:
    project = Project(folder)
    zone = ZoneInfo(project.portfolio.market.timezone)
    try:
        time = datetime.now(zone) if at == "now" else datetime.fromisoformat(at)
    except ValueError:
        raise HeadraceError(
            f"--at: '{at}' is not a time. Write YYYY-MM-DD HH:MM, or now."
        ) from None
    if time.tzinfo is None:
        time = time.replace(tzinfo=zone)
        if time.utcoffset() != time.replace(fold=1).utcoffset():
            raise HeadraceError(f"--at: the clock changes at {at}. Add the offset, such as +01:00.")
    with writing(folder):
        plan = replan(project, int(time.timestamp()))
    if warning := broken_join(project, plan.day):
        log.warning(warning)
