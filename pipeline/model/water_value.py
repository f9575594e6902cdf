"""What water left at the end is worth (Knežević et al., the last line of eq. 38)."""

from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.river import Route, downstream_first
from pipeline.state import State


def energy_mwh_per_he(portfolio: Portfolio) -> dict[str, float]:
    """What 1 HE in each reservoir yields on the best way down."""
    energy: dict[str, float] = {}
    for name in downstream_first(portfolio.routes):
        yields = [
            (route, _route_mwh_per_he(portfolio, route))
            for route in portfolio.routes
            if route.source == name
        ]
        # A spillway is no way down to plan on, unless there is no other.
        usable = [(r, own) for r, own in yields if own > 0 or r.kind == "gate"] or [
            (r, own) for r, own in yields if r.kind == "spill"
        ]
        energy[name] = max(own + (energy[route.to] if route.to else 0) for route, own in usable)
    return energy


def _route_mwh_per_he(portfolio: Portfolio, route: Route) -> float:
    turbines = portfolio.hydro_plants[route.name].turbines if route.kind == "plant" else []
    full_mw = sum(group.count * group.power_mw[-1] for group in turbines)
    full_m3s = sum(group.count * group.flow_m3s[-1] for group in turbines)
    return full_mw / full_m3s if turbines else 0.0


def water_value_eur_he(portfolio: Portfolio) -> dict[str, float]:
    price_eur_mwh = portfolio.planning.future_price_eur_mwh or 0.0
    return {name: price_eur_mwh * mwh for name, mwh in energy_mwh_per_he(portfolio).items()}


def stored_water_value_eur(portfolio: Portfolio, state: State) -> float:
    volume_he = dict(state.volume_he)
    for parcel in state.travelling:
        volume_he[parcel.to] += parcel.flow_m3s * (parcel.until_minute - parcel.from_minute) / 60
    return sum(eur_he * volume_he[name] for name, eur_he in water_value_eur_he(portfolio).items())
