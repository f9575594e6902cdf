"""What every component provides: its power, the reserve that it holds, and its report."""

from dataclasses import dataclass

from pipeline.model.context import Context
from pipeline.model.outcome import Outcome
from pipeline.portfolio.operations import Reserve
from pipeline.solver.linear import Expr


@dataclass
class Holding:
    """The reserve that one plant holds in one interval, by product."""

    products: list[tuple[Reserve, Expr]]

    def up_mw(self, spinning_only: bool = False) -> Expr:
        return sum(mw for p, mw in self.products if p.up and (p.spinning or not spinning_only))

    def down_mw(self) -> Expr:
        return sum(mw for product, mw in self.products if product.down)

    def one_way(self, up: bool) -> "Holding":
        return Holding([(p, mw) for p, mw in self.products if (p.up if up else p.down)])

    def due_within(self, minutes: float) -> "Holding":
        return Holding([(p, mw) for p, mw in self.products if p.response_minutes <= minutes])

    def lasting(self, hours: float) -> "Holding":
        return Holding([(p, mw) for p, mw in self.products if p.sustain_hours >= hours])

    @property
    def sustain_hours(self) -> list[float]:
        """Each length of call once, the shortest first."""
        return sorted({product.sustain_hours for product, _ in self.products})

    def energy_mwh(self, hours: float) -> Expr:
        """In the first hours of a call."""
        return sum(min(p.sustain_hours, hours) * mw for p, mw in self.products)


class Component:
    """Adds its variables, rows and earnings to a context when it is made."""

    # By plant, and for a contract under the key None.
    power_mw: dict[str | None, list[Expr]]

    def hold(self, context: Context, holdings: dict[str, list[Holding]]) -> None:
        """Backs the reserve of its plants, if it can hold any."""

    def report(self, outcome: Outcome) -> None:
        raise NotImplementedError
