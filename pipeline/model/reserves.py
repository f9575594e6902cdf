"""Reserve products: the same volume through each block, shared among their providers."""

import math
from datetime import datetime
from functools import partial
from itertools import groupby

from pipeline.basics.timeline import local_time
from pipeline.model.component import Holding
from pipeline.model.context import TIE_BREAK_EUR, Context, Decided, Stage
from pipeline.model.outcome import Breach, Outcome, ReserveRun
from pipeline.portfolio.limits import SOLD_RESERVE
from pipeline.solver.linear import Expr, total, value

# Steers the plan and is in no profit. Reserve comes before the cleared energy.
_SHORT_EUR_MW_H = 1e5


def _offered_mw(context: Context, name: str) -> list[Expr]:
    """Blocks follow the local clock, so one of them is longer or shorter when it changes."""
    product, inputs = context.portfolio.reserves[name], context.inputs
    owed_mw, most_mw = (
        inputs.profile(product.obligation_mw),
        inputs.profile(product.max_mw, math.inf),
    )
    prices = inputs.profile(product.price_eur_mw_h)
    decided = context.decided or Decided(Stage.BID, 0, {})
    decided_mw, falls_short = decided.reserve_mw.get(name, []), decided.reserve_falls_short
    # With a penalty, what was sold may be given up like the obligation itself.
    is_soft = "obligation_mw" in product.penalties

    def block_at(start: datetime) -> tuple:
        return start.date(), (start.hour + start.minute / 60) // product.block_hours

    timeline, offered = inputs.timeline, []
    under_way = block_at(local_time(timeline.edges_s[0] - 60 * timeline.minutes, timeline.timezone))
    for key, intervals in groupby(context.intervals, lambda t: block_at(timeline.starts_local[t])):
        block = list(intervals)
        high = min(most_mw[t] for t in block)
        if product.price_eur_mw_h is None:
            high = min(high, max(owed_mw[t] for t in block))
        if is_soft and key == under_way:
            # What a block has given up, it cannot take up again for its last hours.
            high = min(high, inputs.elapsed.reserve_mw.get(name, math.inf))
        mw = context.problem.variable(0, None if high == math.inf else high)
        if block[0] < len(decided_mw):
            context.problem.at_most(mw, decided_mw[block[0]])
            if not is_soft:
                context.limit(name, product, "obligation_mw", block[0], decided_mw[block[0]], mw)
        for t in block:
            held_mw: Expr = mw - _short_mw(context) if falls_short and not is_soft else mw
            if owed_mw[t] > 0:
                context.limit(name, product, "obligation_mw", t, owed_mw[t], mw)
            context.earn((prices[t] - TIE_BREAK_EUR) * context.hours * held_mw)
            offered.append(held_mw)
    if decided.reserve_is_sold and not context.elastic:
        for t, (sold_mw, held_mw) in enumerate(zip(decided_mw, offered, strict=False)):
            context.breaches.append((Breach(t, name, SOLD_RESERVE, 1, 0), sold_mw - held_mw))
    return offered


def _short_mw(context: Context) -> Expr:
    """What the providers cannot give of a block's volume in one interval."""
    short_mw = context.problem.variable()
    context.steer(-_SHORT_EUR_MW_H * context.hours * short_mw)
    return short_mw


class Reserves:
    def __init__(self, context: Context, plants: set[str]) -> None:
        """Of the products whose providers are among these plants."""
        self._context, portfolio = context, context.portfolio
        self._held_mw: dict[tuple[str, str], list[Expr]] = {}
        self.holdings: dict[str, list[Holding]] = {}
        for name, product in portfolio.reserves.items():
            providers = portfolio.providers(product)
            if providers[0] not in plants:
                continue
            offered_mw = context.shared(
                Stage.BID, ("reserve", name), partial(_offered_mw, name=name)
            )
            for plant in providers:
                held: list[Expr] = [context.problem.variable() for _ in offered_mw]
                self._held_mw[name, plant] = held
                holdings = self.holdings.setdefault(plant, [Holding([]) for _ in held])
                for holding, mw in zip(holdings, held, strict=True):
                    holding.products.append((product, mw))
            for t, mw in enumerate(offered_mw):
                context.problem.equal(total(self._held_mw[name, p][t] for p in providers), mw)

    def report(self, outcome: Outcome) -> None:
        context = self._context
        for (name, plant), held in self._held_mw.items():
            mws = list(map(value, held))
            prices = context.inputs.profile(context.portfolio.reserves[name].price_eur_mw_h)
            revenue_eur = [mw * eur * context.hours for mw, eur in zip(mws, prices, strict=True)]
            outcome.reserves.append(ReserveRun(name, plant, mws, revenue_eur))
