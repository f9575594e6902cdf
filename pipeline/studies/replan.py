"""Re-plans the rest of a day on the newest inputs, and publishes that."""

import time
from contextlib import suppress
from dataclasses import replace
from datetime import date

from pipeline.basics.errors import HeadraceError, listed
from pipeline.basics.log import log
from pipeline.basics.timeline import ONE_DAY
from pipeline.day.facts import Trades
from pipeline.day.inputs import DayInputs
from pipeline.day.outlook import Outlook
from pipeline.day.plan import DayPlan
from pipeline.portfolio.bearing import outages_on, plants_differ
from pipeline.portfolio.portfolio import Portfolio
from pipeline.project.corrections import OTHER_ORDERS, PRICES_CAME, correction
from pipeline.project.day_facts import with_facts
from pipeline.project.kept_portfolio import KeptProject, carrying_on, planned_with
from pipeline.project.newest_forecasts import newest_inputs
from pipeline.project.past_inflows import (
    warn_of_unbooked_inflows,
    with_measured_inflows,
    without_measured_inflows,
)
from pipeline.project.project import Project
from pipeline.project.publishing import publish_later_version, published_plan
from pipeline.project.sent_orders import note_standing_orders
from pipeline.project.trial import trial_project
from pipeline.steps.clearing import clear_published, corrected_inputs, opening_of
from pipeline.steps.redispatch import basis_of, replanned_with_lines_clear
from pipeline.steps.upstream import prepare_inputs
from pipeline.store.parquet import Damaged


def replan(project: Project, at_s: int) -> DayPlan:
    """On what was known by `at_s`. The interval under way is not planned again."""
    plan = _standing_plan(project, project.portfolio.clocks.day_at(at_s))
    kept, day = carrying_on(project, plan, as_listed=True), plan.day
    timeline, held = kept.portfolio.timeline(day), _version_to_hold(project, plan, at_s)
    basis, earlier = basis_of(project, held), held.with_orders_of(plan)
    done_s = max(int(timeline.edges_s[0]), earlier.replanned_at_s or 0)
    if not done_s <= at_s < timeline.edges_s[timeline.kept]:
        raise HeadraceError(
            f"--at: {day} is done up to {timeline.shown(done_s)}, and ends at "
            f"{timeline.label(timeline.kept)}. Choose a time between them."
        )
    if plants_differ(kept.portfolio, project.portfolio, day):
        log.warning(
            f"{day} keeps the portfolio that it was bid with. Of the changes to portfolio.yaml, "
            "only outages and solver settings count in this re-plan."
        )
    interval, opening_state = int(timeline.edges_s.searchsorted(at_s)), opening_of(kept, plan)
    before = corrected_inputs(project, kept, plan)
    with trial_project(project, kept.portfolio, as_of_s=at_s) as trial:
        newest = _newest(kept, trial, day)
        inputs = _spliced(kept, _without_facts(before), newest, interval)
        inputs = with_measured_inflows(kept, with_facts(kept, inputs, at_s), at_s)
        replanned = replanned_with_lines_clear(
            trial, inputs, opening_state, earlier, interval, basis
        )
    replanned = publish_later_version(kept, replanned, opening_state, earlier)
    _tell_of_withdrawals(planned_with(project, plan).portfolio, kept.portfolio, before, inputs)
    newest_m3s = {kept.name_then(name): m3s for name, m3s in newest.inflow_m3s.items()}
    warn_of_unbooked_inflows(inputs, newest_m3s, interval)
    _follow_on(project, day + ONE_DAY)
    return replanned


def _standing_plan(project: Project, day: date) -> DayPlan:
    """With the orders that count, cleared."""
    plan = published_plan(project, day)
    note_standing_orders(project, plan)
    if correction(project, plan) in (OTHER_ORDERS, PRICES_CAME):
        plan = clear_published(project, plan) or plan
    if plan.result["stage"] == "bid" and carrying_on(project, plan).portfolio.forecasts:
        raise HeadraceError(f"{day} is not cleared yet. Add its prices, and re-plan again.")
    return plan


def _version_to_hold(project: Project, plan: DayPlan, at_s: int) -> DayPlan:
    """It replaces a re-plan from the same minute, and one whose later time has not come yet."""
    earlier = plan
    with suppress(Damaged):
        while earlier.earlier_version and (last_s := earlier.replanned_at_s or 0):
            if not (last_s == at_s or last_s > max(at_s, time.time())):
                break
            earlier = project.store.plans.version(plan.day, earlier.earlier_version)
    return earlier


def _without_facts(inputs: DayInputs) -> DayInputs:
    """A re-plan takes them from the files alone, so that one can be withdrawn."""
    auction = Trades(inputs.trades.accepted_mw, auction_files=inputs.trades.auction_files)
    return replace(without_measured_inflows(inputs), trades=auction, metered_mw={}, readings=[])


def _tell_of_withdrawals(
    then: Portfolio, now: Portfolio, before: DayInputs, after: DayInputs
) -> None:
    timeline = before.timeline
    out_then, out_now = ({o["plant"] for o in outages_on(one, timeline)} for one in (then, now))
    gone = [f"the outage of {name}" for name in sorted(out_then - out_now)]
    gone += [
        f"the meter values of {name}" for name in before.metered_mw if name not in after.metered_mw
    ]
    gone += [
        f"the trades in {label}"
        for label in before.trades.intraday_files
        if label not in after.trades.intraday_files
    ]
    gone += [
        f"the measured inflow of {name}"
        for name in before.replaced_inflow_m3s
        if name not in after.replaced_inflow_m3s
    ]
    gone += ["the readings"] * (bool(before.readings) and not after.readings)
    if gone:
        log.warning(f"{timeline.day}: no longer given, and so taken back: {listed(gone)}.")


def _newest(kept: KeptProject, trial: Project, day: date) -> DayInputs:
    """If plants were renamed or removed since the bid, only today's have files."""
    try:
        prepare_inputs(trial, [day])
    except HeadraceError:
        if kept.reader.portfolio.input_names == kept.portfolio.input_names:
            raise
        trial = Project(trial.folder, kept.reader.portfolio, trial.store.folder, trial.as_of_s)
        prepare_inputs(trial, [day])
    return newest_inputs(kept, trial, day)


def _spliced(kept: KeptProject, before: DayInputs, now: DayInputs, interval: int) -> DayInputs:
    count = min(before.timeline.count, now.timeline.count)

    def joined(part: str) -> dict[str, list[float]]:
        new = {kept.name_then(name): values for name, values in getattr(now, part).items()}
        return {
            name: (old[:interval] + new.get(name, old)[interval:])[:count]
            for name, old in getattr(before, part).items()
        }

    return replace(
        before,
        timeline=replace(before.timeline, count=count),
        price_eur_mwh=before.price_eur_mwh[:count],
        inflow_m3s=joined("inflow_m3s"),
        available_mw=joined("available_mw"),
        series=joined("series"),
        outlook=_renewed_outlook(kept, before.outlook, now.outlook),
    )


def _renewed_outlook(
    kept: KeptProject, before: Outlook | None, now: Outlook | None
) -> Outlook | None:
    """Its prices stay, as do those of a look-ahead in detail."""
    if not (before and now and len(before.price_eur_mwh) == len(now.price_eur_mwh)):
        return before
    new_m3s = {kept.name_then(name): m3s for name, m3s in now.inflow_m3s.items()}
    return replace(
        before,
        inflow_m3s={name: new_m3s.get(name, m3s) for name, m3s in before.inflow_m3s.items()},
        series={name: now.series.get(name, values) for name, values in before.series.items()},
    )


def _follow_on(project: Project, day: date) -> None:
    """The next day, if it is cleared, now starts from another state."""
    if project.portfolio.forecasts and project.store.is_intact(day):
        clear_published(project, published_plan(project, day))
