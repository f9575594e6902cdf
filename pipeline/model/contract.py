"""A contract: fixed, or within a band at a fixed total (Pandžić et al., eq. 14 and 15)."""

from dataclasses import replace
from datetime import date, timedelta
from statistics import fmean

from pipeline.basics.timeline import midnight_s
from pipeline.model.component import Component
from pipeline.model.context import Context
from pipeline.model.outcome import ContractRun, Outcome
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.profiles import SeriesName
from pipeline.solver.linear import Expr, total, value


def days_left_in_period(portfolio: Portfolio, name: str, day: date) -> int:
    """After `day`. Periods count from the first day."""
    length = portfolio.contracts[name].total_days
    return length - 1 - (day - portfolio.market.first_day).days % length


class Delivery(Component):
    def __init__(self, context: Context, name: str) -> None:
        self._context, self.name = context, name
        self._contract = contract = context.portfolio.contracts[name]
        self._agreed_mw = context.inputs.profile(contract.mw)
        self._mw: list[Expr] = list(self._agreed_mw)
        self.band_mw = [
            (mw - contract.band * abs(mw), mw + contract.band * abs(mw)) for mw in self._agreed_mw
        ]
        # Delivered less agreed in the last period, at the horizon's end.
        self.ahead_mwh: Expr = 0.0
        if contract.band:
            self._mw = [context.problem.variable(*band_mw) for band_mw in self.band_mw]
            self._keep_totals()
            for t, mw in enumerate(
                context.decided.delivered_mw.get(name, []) if context.decided else []
            ):
                context.problem.equal(self._mw[t], mw)
        self.power_mw = {None: [-mw for mw in self._mw]}
        prices = context.inputs.profile(contract.price_eur_mwh)
        self._revenue_eur = [
            mw * eur * context.hours for mw, eur in zip(self._agreed_mw, prices, strict=True)
        ]
        context.earn(sum(self._revenue_eur))

    def _keep_totals(self) -> None:
        """At the horizon's end, only as much may be open as the rest of the period can make up."""
        context, timeline = self._context, self._context.inputs.timeline
        ahead_mwh: Expr = context.state.ahead_mwh[self.name]
        for day in timeline.days:
            ahead_mwh = ahead_mwh + context.hours * total(
                self._mw[t] - self._agreed_mw[t] for t in day
            )
            today = timeline.starts_local[day.start].date()
            days_left = days_left_in_period(context.portfolio, self.name, today)
            if days_left and day.stop < timeline.count:
                continue
            room_mwh = self._room_mwh(today + timedelta(days_left + 1), day.stop)
            for open_mwh in (ahead_mwh, -ahead_mwh):
                context.limit(self.name, self._contract, "total_days", day[-1], open_mwh, room_mwh)
            if room_mwh:
                # What is delivered early need not be bought later.
                prices = [*context.inputs.elapsed.price_eur_mwh, *context.inputs.price_eur_mwh]
                context.earn(fmean(prices) * ahead_mwh)
            self.ahead_mwh, ahead_mwh = ahead_mwh, 0.0

    def _room_mwh(self, next_period: date, t: int) -> float:
        """A series is not known past the horizon, so it leaves no room."""
        inputs, timeline = self._context.inputs, self._context.inputs.timeline
        if isinstance(self._contract.mw, SeriesName):
            return 0.0
        seconds = midnight_s(next_period, timeline.timezone) - timeline.edges_s[0]
        longer = replace(timeline, count=int(seconds // (60 * timeline.minutes)))
        agreed_mw = replace(inputs, timeline=longer).profile(self._contract.mw)[t:]
        return self._contract.band * timeline.hours * sum(map(abs, agreed_mw))

    def report(self, outcome: Outcome) -> None:
        delivered_mw = list(map(value, self._mw))
        outcome.contracts.append(
            ContractRun(self.name, self._agreed_mw, delivered_mw, self._revenue_eur)
        )
