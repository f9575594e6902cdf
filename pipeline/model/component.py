"""What a component is."""

from dataclasses import dataclass

from pipeline.model.context import Context
from pipeline.model.linear import Expr
from pipeline.model.outcome import Outcome
from pipeline.portfolio.operations import Reserve


@dataclass
class Holding:
    """The reserve that one plant holds in one interval, by product."""

    products: list[tuple[Reserve, Expr]]

    def up_mw(self, spinning_only: bool = False) -> Expr:
        return sum(mw for p, mw in self.products if p.up and (p.spinning or not spinning_only))

    def down_mw(self) -> Expr:
        return sum(mw for product, mw in self.products if product.down)

    def energy_mwh(self, up: bool) -> Expr:
        return sum(p.sustain_hours * mw for p, mw in self.products if (p.up if up else p.down))


class Component:
    """Adds its variables, rows and earnings to a context when it is made."""

    # By plant, and for a contract under the key None.
    power_mw: dict[str | None, list[Expr]]

    def hold(self, context: Context, holdings: dict[str, list[Holding]]) -> None:
        """Backs the reserve of its plants, if it can hold any."""

    def report(self, outcome: Outcome) -> None:
        raise NotImplementedError
