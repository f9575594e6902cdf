"""A day's decisions in words, from its own prices, costs and dual values."""

from collections.abc import Iterator
from itertools import accumulate, groupby

import numpy as np

from pipeline.basics.units import HE_PER_HM3
from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.model.thermal.start_costs import start_cost_eur
from pipeline.model.thermal.unit import running_cost_eur_h
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.profiles import Profile

_SMALL = 1e-3


def reasons(portfolio: Portfolio, inputs: DayInputs, plan: DayPlan) -> list[str]:
    day = _Day(portfolio, inputs, plan)
    bound = "The plants deliver a bid that was made beforehand, so an hour may not pay by itself."
    return [
        *([bound] if day.follows_a_bid else []),
        *(line for name in portfolio.thermal_units for line in day.thermal(name)),
        *(line for name in portfolio.hydro_plants for line in day.hydro(name)),
        *(line for name in portfolio.reservoirs for line in day.reservoir(name)),
        *(line for name in portfolio.farms for line in day.farm(name)),
        *day.market(),
    ]


class _Day:
    def __init__(self, portfolio: Portfolio, inputs: DayInputs, plan: DayPlan) -> None:
        self._portfolio, self._inputs, self._plan = portfolio, inputs, plan
        self._kept, self._hours = inputs.timeline.kept, inputs.timeline.hours
        positions = plan.tables["positions"]
        self.follows_a_bid = positions["marginal_cost_eur_mwh"].isna().all()
        # Where a market limit binds, plants answer to the marginal cost and not to the price.
        self._price = (
            positions["marginal_cost_eur_mwh"].fillna(positions["price_eur_mwh"]).to_numpy()
        )
        self._word = (
            "price"
            if np.allclose(self._price, positions["price_eur_mwh"])
            else "marginal value of power"
        )

    def _of(self, table: str, key: str, name: str, column: str) -> np.ndarray:
        rows = self._plan.tables[table]
        return rows[rows[key] == name].groupby("start_utc")[column].sum().to_numpy()

    def _levels(self, name: str | None, column: str) -> np.ndarray:
        return (
            self._of("reservoir_levels", "reservoir", name, column)
            if name
            else np.zeros(self._kept)
        )

    def _profile(self, profile: Profile | None, default: float = 0) -> np.ndarray:
        return np.array(self._inputs.profile(profile, default)[: self._kept])

    def _spells(self, holds: np.ndarray) -> list[list[int]]:
        return [list(spell) for on, spell in groupby(range(self._kept), lambda t: holds[t]) if on]

    def _when(self, spells: list[list[int]]) -> str:
        if len(spells[0]) == self._kept:
            return "all day"
        if len(spells) > 3:
            return f"for {sum(map(len, spells)) * self._hours:g} hours"
        clock = [f"{s:%H:%M}" for s in self._inputs.timeline.clock_times[: self._kept]]
        clock.append(clock[0].replace("00:00", "24:00"))
        return " and ".join(f"from {clock[own[0]]} to {clock[own[-1] + 1]}" for own in spells)

    def thermal(self, name: str) -> Iterator[str]:
        unit, count = self._portfolio.thermal_units[name], self._inputs.timeline.count
        on = self._of("schedule", "plant", name, "running") > 0
        out = np.array(self._inputs.outage_limit_mw(self._portfolio, name)[: self._kept]) < max(
            unit.min_mw, _SMALL
        )
        if out.any():
            yield f"{name} is off {self._when(self._spells(out))}: it has an outage."
        loads_mw = np.linspace(unit.min_mw or unit.max_mw / 20, unit.max_mw, 20)[:, None]
        eur_h = np.array(
            [
                running_cost_eur_h(unit, self._inputs, np.full(count, mw[0]))[: self._kept]
                for mw in loads_mw
            ]
        )
        margin_eur = self._hours * (self._price * loads_mw - eur_h).max(axis=0)
        for spell in self._spells(~on & ~out):
            best_eur = max(accumulate(margin_eur[spell], lambda so_far, eur: max(so_far, 0) + eur))
            before = self._plan.opening.thermal[name]
            least_eur = start_cost_eur(unit, before.hours if spell[0] == 0 and not before.on else 0)
            if best_eur <= 0:
                why = (
                    f"the {self._word}, at most {self._price[spell].max():,.2f} EUR/MWh, does not "
                    f"cover its running cost of {(eur_h / loads_mw)[:, spell].min():,.2f}"
                )
            elif best_eur <= least_eur:
                why = (
                    f"its best run would earn {best_eur:,.0f} EUR, and a start costs "
                    f"{least_eur:,.0f} or more"
                )
            else:
                why = (
                    f"its best run would earn {best_eur:,.0f} EUR before the start, but "
                    "something else "
                    "outweighs that, such as a minimum time, a ramp, a reserve or the "
                    "cleared volume"
                )
            yield f"{name} is off {self._when([spell])}: {why}."
        fuel_eur = self._of("schedule", "plant", name, "fuel_cost_eur")
        loss_eur = fuel_eur - self._hours * self._price * self._of(
            "schedule", "plant", name, "power_mw"
        )
        for spell in self._spells(on & (loss_eur > 1)):
            lost_eur, why = loss_eur[spell].sum(), ""
            again_eur = start_cost_eur(unit, len(spell) * self._hours)
            runs_around = np.r_[self._plan.opening.thermal[name].on, on, False]
            if unit.must_run:
                why = ": it must run"
            elif self.follows_a_bid:
                why = ""
            elif runs_around[[spell[0], spell[-1] + 2]].all() and again_eur > lost_eur:
                why = f": a new start would cost {again_eur:,.0f} EUR"
            elif start_cost_eur(unit, 24) - again_eur > lost_eur:
                why = ": a longer pause would make its start dearer"
            yield f"{name} runs at a loss of {lost_eur:,.0f} EUR {self._when([spell])}{why}."

    def hydro(self, name: str) -> Iterator[str]:
        plant = self._portfolio.hydro_plants[name]
        eur_he = self._levels(plant.source, "water_value_eur_he") - self._levels(
            plant.to, "water_value_eur_he"
        )
        power_mw = self._of("schedule", "plant", name, "power_mw")
        for groups, verb, working, side in (
            (plant.turbines, "generates", power_mw > _SMALL, "above"),
            (plant.pumps, "pumps", power_mw < -_SMALL, "below"),
        ):
            if groups:
                low, high = (
                    np.quantile(
                        eur_he * groups[0].flow_m3s[-1] / groups[0].power_mw[-1], [0, 1]
                    ).round()
                    + 0.0
                )
                level = f"{low:,.0f}" if low == high else f"{low:,.0f} to {high:,.0f}"
                when = self._when(self._spells(working)) if working.any() else "in no interval"
                pays = f" At the value of its water, full load pays {side} about {level} EUR/MWh."
                # With scenarios, the stored values are those of imbalance, and not of the auction.
                yield f"{name} {verb} {when}." + ("" if self._plan.scenarios else pays)
        flow_m3s = self._of("schedule", "plant", name, "flow_m3s").clip(min=0)
        quota_hm3 = self._profile(plant.max_daily_hm3, np.inf)[-1]
        if flow_m3s.sum() * self._hours > quota_hm3 * HE_PER_HM3 - _SMALL:
            yield (
                f"{name} uses its whole daily quota of {quota_hm3:g} hm³, and so keeps to the "
                "best hours."
            )
        least_mw = self._profile(plant.min_output_mw)
        if (bound := (least_mw > 0) & (power_mw < least_mw + _SMALL)).any():
            eur = (
                self._hours * (eur_he * flow_m3s - self._price * power_mw)[bound].clip(min=0).sum()
            )
            yield (
                f"{name} is held at its least output {self._when(self._spells(bound))}, which "
                f"costs about {eur:,.0f} EUR."
            )

    def reservoir(self, name: str) -> Iterator[str]:
        reservoir, volume_he = self._portfolio.reservoirs[name], self._levels(name, "volume_he")
        value_eur = self._levels(name, "water_value_eur_he")
        # The value of water steps only where a volume limit binds, and by that limit's dual.
        step_eur = np.diff(value_eur, append=value_eur[-1])
        for limit, sign, state, more in (
            (reservoir.max_hm3, 1, "full", "room"),
            (reservoir.min_hm3, -1, "at its minimum", "drawdown"),
        ):
            bound = np.abs(volume_he - HE_PER_HM3 * self._profile(limit)) < _SMALL
            if bound.any() and reservoir.max_hm3 != 0:
                eur = (sign * step_eur[bound]).clip(min=0).sum()
                worth = (
                    f" Each further HE of {more} would earn {eur:,.2f} EUR within the day."
                    if eur > 0.005
                    else ""
                )
                yield f"Reservoir {name} is {state} {self._when(self._spells(bound))}.{worth}"
        least_m3s, spill_m3s = (
            self._profile(reservoir.min_release_m3s),
            self._levels(name, "spill_m3s"),
        )
        if (
            bound := (least_m3s > 0) & (self._levels(name, "release_m3s") < least_m3s + _SMALL)
        ).any():
            eur = self._hours * value_eur[bound] @ least_m3s[bound]
            yield (
                f"Reservoir {name} releases only its minimum "
                f"{self._when(self._spells(bound))}; kept, that water would be worth "
                f"{eur:,.0f} EUR."
            )
        if (spilling := spill_m3s > _SMALL).any():
            yield (
                f"Reservoir {name} spills {spill_m3s.sum() * self._hours / HE_PER_HM3:,.3f} "
                f"hm³ {self._when(self._spells(spilling))}."
            )

    def farm(self, name: str) -> Iterator[str]:
        curtailed_mw = self._of("schedule", "plant", name, "curtailed_mw")
        if (cut := curtailed_mw > _SMALL).any():
            why = (
                f"the {self._word} is 0 or less"
                if self._price[cut].max() <= _SMALL
                else "the bid, the grid or a market limit leaves it no room"
            )
            yield (
                f"{name} gives up {curtailed_mw.sum() * self._hours:,.1f} MWh "
                f"{self._when(self._spells(cut))}: {why}."
            )

    def market(self) -> Iterator[str]:
        rent = self._plan.tables["positions"]["price_eur_mwh"].to_numpy() - self._price
        for sign, what in ((1, "sale"), (-1, "purchase")):
            if (bound := sign * rent > _SMALL).any():
                eur = sign * rent[bound].sum() * self._hours
                yield (
                    f"The {what} limit binds {self._when(self._spells(bound))}. Each further "
                    f"MW would earn {eur:,.0f} EUR."
                )
