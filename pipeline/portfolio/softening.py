"""A portfolio in which some hard limits may be broken."""

from collections.abc import Collection, Mapping

from pipeline.portfolio.limits import LIMITS, Limited
from pipeline.portfolio.portfolio import Portfolio

# A limit's owner and key, as the table breaches has them.
LimitName = tuple[str, str]

_SECTIONS = (
    *("reservoirs", "hydro_plants", "gates", "thermal_units"),
    *("batteries", "contracts", "reserves", "grid_connections"),
)
_OF_THE_MARKET = {
    ("market", "max_sale_mw"),
    ("market", "max_purchase_mw"),
    ("imbalance", "no_shortfall"),
}


def _section_name(portfolio: Portfolio, limit: LimitName) -> str | None:
    owner, key = limit
    for name in _SECTIONS:
        if (section := getattr(portfolio, name).get(owner)) and section.has_limit(key):
            return name
    return None


def is_hard(portfolio: Portfolio, limit: LimitName) -> bool:
    """False, too, for what is no limit of this portfolio."""
    owner, key = limit
    if limit in _OF_THE_MARKET:
        return key not in portfolio.market.penalties
    name = _section_name(portfolio, limit)
    return name is not None and key not in getattr(portfolio, name)[owner].penalties


def softened(portfolio: Portfolio, penalties_eur: Mapping[LimitName, float]) -> Portfolio:
    def soft(section: Limited, key: str, eur: float) -> Limited:
        return section.model_copy(update={"penalties": section.penalties | {key: eur}})

    for (owner, key), eur in penalties_eur.items():
        if name := _section_name(portfolio, (owner, key)):
            sections = getattr(portfolio, name)
            changed = {name: sections | {owner: soft(sections[owner], key, eur)}}
        else:
            changed = {"market": soft(portfolio.market, key, eur)}
        portfolio = portfolio.model_copy(update=changed)
    return portfolio


def excusing(portfolio: Portfolio, broken: Collection[LimitName]) -> Portfolio:
    """Those of these limits that are hard, and that can give way, become soft at no penalty."""
    able = [limit for limit in broken if limit[1] in LIMITS and LIMITS[limit[1]].takes_penalty]
    return softened(portfolio, {limit: 0.0 for limit in able if is_hard(portfolio, limit)})
