"""How stored days follow one another."""

from datetime import date

from pipeline.errors import HeadraceError
from pipeline.model.midnight import opening_state
from pipeline.project import Project
from pipeline.state import State
from pipeline.store.days import RESULTS
from pipeline.timeline import ONE_DAY


def state_before(project: Project, day: date) -> State | None:
    """What the published day before left. None on the first day."""
    first_day = project.portfolio.market.first_day
    if day < first_day:
        raise HeadraceError(
            f"{day} is before market.first_day in portfolio.yaml, {first_day}. "
            "Choose a later day, or move first_day and the initial values."
        )
    if day == first_day:
        return None
    if not project.store.has(RESULTS, day - ONE_DAY):
        earlier = [stored for stored in project.store.days() if first_day <= stored < day]
        resume = earlier[-1] + ONE_DAY if earlier else first_day
        raise HeadraceError(
            f"{day} starts from the state that the previous day leaves, and {day - ONE_DAY} has "
            f"no result. Run the days in order: headrace run {project.folder} "
            f"--from {resume} --to {day}"
        )
    return project.store.read_states(RESULTS, day - ONE_DAY)[1]


def broken_join(project: Project, day: date) -> str | None:
    """A warning if the stored day after this one did not start where this one now ends."""
    store, following = project.store, day + ONE_DAY
    if not (store.has(RESULTS, day) and store.has(RESULTS, following)):
        return None
    opening = store.read_states(RESULTS, following)[0]
    try:
        if opening == opening_state(project.portfolio, store.read_states(RESULTS, day)[1]):
            return None
    except HeadraceError:
        pass
    return (
        f"{following} was planned from another state than {day} now leaves. Plan it again: "
        f"headrace run {project.folder} --from {following} --to {store.days()[-1]}"
    )
