"""Which plants really hold the reserve that was sold. The others are free to bid in blocks."""

from dataclasses import replace

from pipeline.planning.coupling import uncoupled_parts
from pipeline.planning.delivery import deliver
from pipeline.planning.task import Task
from pipeline.portfolio.portfolio import Portfolio

_NONE_MW = 1e-6


def holds_reserve(task: Task, plant: str) -> bool:
    """Whether it is a provider of a product that is sold, or is still to be decided."""
    portfolio = task.portfolio
    return any(
        plant in portfolio.providers(reserve) and _is_sold(task, name)
        for name, reserve in portfolio.reserves.items()
    )


def without_unsold_reserves(task: Task) -> Portfolio:
    sold = {name: one for name, one in task.portfolio.reserves.items() if _is_sold(task, name)}
    return task.portfolio.model_copy(update={"reserves": sold})


def among_holders(task: Task) -> Portfolio:
    """`task` is of the whole portfolio, which is returned with only the holders as providers.

    It takes a solve for each group of plants that share a product.
    """
    portfolio = without_unsold_reserves(task)
    sold = portfolio.reserves
    shared = {name for name, reserve in sold.items() if len(portfolio.providers(reserve)) > 1}
    sharing = {plant for name in shared for plant in portfolio.providers(sold[name])}
    holders: dict[str, list[str]] = {}
    for part in uncoupled_parts(portfolio, task.specs):
        if any(sharing & set(spec.plants) for spec in part):
            trial = replace(
                task, portfolio=portfolio, specs=part, inputs=replace(task.inputs, scenarios=[])
            )
            for run in deliver(trial, []).reserves:
                if max(run.reserve_mw) > _NONE_MW:
                    holders.setdefault(run.product, []).append(run.plant)
    narrowed = {
        name: sold[name].model_copy(update={"providers": holders[name]}) for name in holders
    }
    return portfolio.model_copy(update={"reserves": sold | narrowed})


def _is_sold(task: Task, product: str) -> bool:
    sold_mw = task.decided.reserve_mw.get(product) if task.decided else None
    return not sold_mw or max(sold_mw) > _NONE_MW
