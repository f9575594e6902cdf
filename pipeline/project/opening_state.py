"""How stored days follow one another."""

from datetime import date

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.basics.timeline import ONE_DAY
from pipeline.day.state import State
from pipeline.planning.states import opening_state
from pipeline.project.project import Project
from pipeline.project.sent_orders import is_final
from pipeline.sources.measured import measures_everything
from pipeline.store.folder import RESULTS
from pipeline.store.parquet import Damaged


def state_before(project: Project, day: date, at_gate: bool = False) -> State | None:
    """What the published day before left. None on the first day, or on a measured restart.

    `at_gate` leaves out what was re-planned after bids for `day` were due.
    """
    first_day = project.portfolio.market.first_day
    if day < first_day:
        raise HeadraceError(
            f"{day} is before market.first_day in portfolio.yaml, {first_day}. "
            "Choose a later day, or move first_day and the initial values."
        )
    if day == first_day:
        return None
    can_restart = measures_everything(project.portfolio, project.measured.get(day, []))
    before = day - ONE_DAY
    if not (project.store.is_intact(before) if can_restart else project.store.has(RESULTS, before)):
        if can_restart:
            log.warning(
                f"{day} starts from inputs/state/ alone. What that does not tell, such as water "
                "on its way, is taken from the initial values."
            )
            return None
        earlier = [stored for stored in project.store.days() if first_day <= stored < day]
        resume = earlier[-1] + ONE_DAY if earlier else first_day
        raise HeadraceError(
            f"{day} starts from the state that the previous day leaves, and {day - ONE_DAY} has "
            f"no result. Run the days in order: headrace run {project.folder} "
            f"--from {resume} --to {day}, or give the whole state in inputs/state/."
        )
    portfolio = project.portfolio
    gate_s = portfolio.clocks.known_by_s(day) if at_gate and portfolio.forecasts else None
    return project.store.plans.closing_state(day - ONE_DAY, gate_s).renamed(project.state_names)


def restarts(project: Project) -> list[date]:
    """The days that need no day before them, as their whole state is measured."""
    measured = project.measured.items()
    return sorted(day for day, state in measured if measures_everything(project.portfolio, state))


def joins_up(project: Project, day: date) -> bool:
    """Whether the stored day after this one, if any, started where this one now ends."""
    store, following = project.store, day + ONE_DAY
    if not (store.has(RESULTS, day) and store.has(RESULTS, following)):
        return True
    try:
        opening, _, measured = store.plans.states(RESULTS, following)
        closing = state_before(project, following, store.plans.result(following)["stage"] == "bid")
    except Damaged:
        return True  # That is told of the damaged day itself.
    names = project.state_names
    opening = opening.renamed(names)
    measured = [one.model_copy(update={"name": names.get(one.name, one.name)}) for one in measured]
    try:
        due = opening_state(project.portfolio, closing, measured)
    except HeadraceError:
        return False
    # Plants that were added or removed since are no break between the days.
    stored, carried = (state.model_dump(exclude={"travelling"}) for state in (opening, due))
    return opening.travelling == due.travelling and all(
        value == carried[part].get(name, value)
        for part in stored
        for name, value in stored[part].items()
    )


def broken_join(project: Project, day: date) -> str | None:
    following = day + ONE_DAY
    if joins_up(project, day):
        return None
    stage, fact = (
        project.store.plans.result(following)["stage"],
        f"{following} was planned from another state than {day} now leaves.",
    )
    if stage == "replanned":
        return f"{fact} It keeps that, as it has begun. Give measured levels in inputs/state/."
    if stage == "bid" and project.portfolio.forecasts and is_final(project, following):
        return None  # Its clearing starts from the new state.
    return f"{fact} Plan it again: headrace run {project.folder} --stale"
