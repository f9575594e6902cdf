"""Checks that span the portfolio's sections."""

from collections.abc import Iterable

from pipeline.basics.errors import suggest
from pipeline.basics.text import slug
from pipeline.portfolio.auctions import DailyTime
from pipeline.portfolio.base import KeyProblem
from pipeline.portfolio.river import rivers
from pipeline.portfolio.sections import PLANT_SECTIONS, Sections


def check_portfolio(portfolio: Sections) -> None:
    if not portfolio.plant_names:
        raise KeyProblem((), f"there is no plant. Add one of: {', '.join(PLANT_SECTIONS)}.")
    _check_names(portfolio, PLANT_SECTIONS)
    _check_names(portfolio, ("reservoirs",))
    _check_rivers(portfolio)
    _check_planning(portfolio)
    _check_seasonal_rivers(portfolio)
    _check_operations(portfolio)
    _check_inputs(portfolio)


def require_known(path: tuple[str | int, ...], name: str, known: Iterable[str], what: str) -> None:
    if name not in (names := list(known)):
        raise KeyProblem(path, f"'{name}' is no {what}. {suggest(name, names)}")


def _check_names(portfolio: Sections, sections: tuple[str, ...]) -> None:
    """Files are matched without case, accents or punctuation, so names need more."""
    seen: dict[str, str] = {}
    for section in sections:
        for name in getattr(portfolio, section):
            if slug(name) in seen:
                raise KeyProblem(
                    (section, name), f"{seen[slug(name)]} has this name too. Rename one."
                )
            seen[slug(name)] = f"{section}.{name}"


def _check_rivers(portfolio: Sections) -> None:
    for route in portfolio.routes:
        head = portfolio.hydro_plants[route.name].head if route.kind == "plant" else None
        if head is None:
            continue
        above = portfolio.reservoirs[route.source].level_curve
        below = portfolio.reservoirs[route.to].level_curve if route.to else None
        if above is None:
            raise KeyProblem((*route.path, "head"), f"needs a level_curve for {route.source}.")
        if (tails_m := head.tailwater_range_m(below.level_m if below else [])) is None:
            raise KeyProblem(
                (*route.path, "head", "tailwater_m"),
                "is missing. Add it, a tailwater_curve, or a level_curve for the reservoir below.",
            )
        least_m, most_m = above.level_m[0] - tails_m[1], above.level_m[-1] - tails_m[1]
        if least_m <= 0 or not least_m / 2 < head.reference_m < 2 * most_m:
            raise KeyProblem(
                (*route.path, "head"),
                f"the levels give a head of {least_m:g} to {most_m:g} m, and reference_m is "
                f"{head.reference_m:g}. Measure all levels from one datum.",
            )
        plant = portfolio.hydro_plants[route.name]
        for full_m3s in (plant.full_flow_m3s, plant.full_pumping_m3s):
            # Beyond a third of the head, more water gives less power.
            if (loss_m := head.loss_s2_m5 * full_m3s**2) > least_m / 3:
                raise KeyProblem(
                    (*route.path, "head", "loss_s2_m5"),
                    f"takes {loss_m:g} m at the full flow of {full_m3s:g} m3/s, which is over a "
                    f"third of the least head, {least_m:g} m. Give the loss in m divided by the "
                    "square of the flow.",
                )


def _check_seasonal_rivers(portfolio: Sections) -> None:
    seasonal = portfolio.valued_by("seasonal")
    for river in rivers(portfolio.routes) if seasonal else ():
        inside, others = (
            [n for n in river if n in seasonal],
            [n for n in river if n not in seasonal],
        )
        if inside and others:
            raise KeyProblem(
                ("reservoirs", others[0]),
                f"it shares a river with {inside[0]}, and seasonal values a river as a whole. "
                "Give it future_price_eur_mwh: seasonal, and no other value.",
            )


def _check_detail_hours(portfolio: Sections, detail_hours: int) -> None:
    hours, path = portfolio.lookahead.hours, ("planning", "detail_hours")
    if detail_hours > hours:
        raise KeyProblem(
            path, f"is above the look-ahead of {hours:g} hours. Raise planning.lookahead_hours."
        )
    if detail_hours + 1 <= hours and not portfolio.has_outlook:
        raise KeyProblem(
            path, "only a river that sells at market prices can go on in coarse steps. Remove it."
        )


def _check_planning(portfolio: Sections) -> None:
    planning, market = portfolio.planning, portfolio.market
    unvalued = [
        name for name, r in portfolio.reservoirs.items() if r.max_hm3 != 0 and not r.has_own_value
    ]
    unvalued += [
        name
        for name, battery in portfolio.batteries.items()
        if battery.future_price_eur_mwh is None and battery.end_min_mwh is None
    ]
    if unvalued and planning.future_price_eur_mwh is None:
        raise KeyProblem(
            ("planning", "future_price_eur_mwh"),
            f"is missing. Add the price that what {unvalued[0]} keeps for later days will fetch, "
            "or auto, or seasonal.",
        )
    if planning.detail_hours is not None:
        _check_detail_hours(portfolio, planning.detail_hours)
    closed = (market.max_sale_mw, market.max_purchase_mw) == (0, 0)
    needs_prices = portfolio.values_from_prices or portfolio.valued_by("seasonal")
    if planning.prices == "none" and (not closed or needs_prices):
        raise KeyProblem(
            ("planning", "prices"),
            "none is for dispatch against a load. Set market.max_sale_mw and max_purchase_mw "
            "to 0, and give future prices as numbers.",
        )
    if planning.prices == "none" and portfolio.uncertainty.sources:
        raise KeyProblem(
            ("uncertainty",), "needs prices, to settle imbalance. Remove it, or use prices."
        )
    if portfolio.forecasts and (
        portfolio.imbalance.rule == "unpaid_surplus" or portfolio.uncertainty.bid_apart
    ):
        raise KeyProblem(
            ("planning", "prices"),
            "forecast clears one bid, which may fall short. Remove unpaid_surplus and bid_apart.",
        )
    price_source = portfolio.uncertainty.prices.source if portfolio.uncertainty.prices else None
    if portfolio.bids_curves and price_source:
        raise KeyProblem(
            ("uncertainty", "prices"),
            "curves take their price scenarios from the forecast. "
            "Remove it, or set bidding.style: fixed.",
        )
    if price_source == ("files" if portfolio.forecasts else "forecast"):
        raise KeyProblem(
            ("uncertainty", "prices", "source"),
            "must be forecast, not files, if planning.prices is forecast, and only then.",
        )
    # One that only the auction's earlier gate overtakes is moved, with a warning.
    run_at, gate = DailyTime(planning.run_at, market.timezone), portfolio.clocks.gate
    if planning.run_at >= market.gate_closure and run_at.least_lead_minutes(gate) <= 0:
        raise KeyProblem(
            ("planning", "run_at"),
            f"{planning.run_at:%H:%M} is not before gate closure at "
            f"{gate.shown(market.first_day, market.timezone)}. Set it earlier.",
        )


def _check_operations(portfolio: Sections) -> None:
    for number, outage in enumerate(portfolio.outages):
        require_known(("outages", number, "plant"), outage.plant, portfolio.plant_names, "plant")
        if outage.unit:
            plant = portfolio.hydro_plants.get(outage.plant)
            units = [unit for group in plant.unit_groups() for unit in group.units] if plant else []
            require_known(("outages", number, "unit"), outage.unit, units, "unit of this plant")
    for name, connection in portfolio.grid_connections.items():
        for plant_name in connection.plants:
            path = ("grid_connections", name, "plants")
            require_known(path, plant_name, portfolio.plant_names, "plant")
    for name, reserve in portfolio.reserves.items():
        for provider in reserve.providers or portfolio.controllable_names[:1] or [""]:
            what = "hydro plant, thermal unit or battery"
            require_known(
                ("reserves", name, "providers"), provider, portfolio.controllable_names, what
            )
        if 60 * reserve.block_hours % portfolio.market.interval_minutes:
            raise KeyProblem(
                ("reserves", name, "block_hours"), "must be a whole number of market intervals."
            )


def _check_inputs(portfolio: Sections) -> None:
    for kind in portfolio.uncertainty.sources:
        if not portfolio.input_names[kind]:
            raise KeyProblem(
                ("uncertainty", kind), f"nothing in the portfolio takes {kind}. Remove it."
            )
    for name in portfolio.uncertainty.bid_apart:
        require_known(("uncertainty", "bid_apart"), name, portfolio.plant_names, "plant")
    for kind in type(portfolio.inputs).model_fields:
        names = portfolio.names_in(kind)
        for key in ("files", "services"):
            for number, rule in enumerate(getattr(portfolio.inputs.of(kind), key)):
                path = ("inputs", kind, key, number)
                if rule.to is not None:
                    require_known((*path, "to"), rule.to, names, f"name that takes {kind}")
                if key == "services" and kind not in rule.kinds:
                    raise KeyProblem(
                        path, f"{rule.service} has no {kind}. Move it under {rule.kinds[0]}."
                    )
                if key == "services" and rule.to is None and len(names) != 1:
                    raise KeyProblem((*path, "to"), f"is missing. {suggest('', names)}")
