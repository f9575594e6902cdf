"""Which components must be solved together."""

from pipeline.model.fleet import ComponentSpec
from pipeline.portfolio.portfolio import Portfolio


def ties(portfolio: Portfolio) -> list[set[str]]:
    """The plants of each reserve and grid connection."""
    providers = [portfolio.providers(reserve) for reserve in portfolio.reserves.values()]
    return list(map(set, [*providers, *map(portfolio.behind, portfolio.grid_connections.values())]))


def uncoupled_parts(portfolio: Portfolio, specs: list[ComponentSpec]) -> list[list[ComponentSpec]]:
    """Groups that no reserve or grid connection joins."""
    parts = [[spec] for spec in specs]
    for tie in ties(portfolio):
        tied = [part for part in parts if any(tie & set(spec.plants) for spec in part)]
        if tied:
            parts = [part for part in parts if part not in tied] + [[s for p in tied for s in p]]
    return parts
