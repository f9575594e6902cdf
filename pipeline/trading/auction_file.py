"""Reads Nord Pool's description of an auction: the reply of GET /auctions/ID."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from pipeline.basics.errors import HeadraceError, listed, suggest
from pipeline.basics.log import log
from pipeline.basics.text import decode, read_bytes

_MAX_BYTES = 20_000_000
_SAVE_AGAIN = "Save the reply of GET /auctions/ID as it comes, with its id and contracts."


def _instant(text: str) -> datetime:
    instant = datetime.fromisoformat(str(text))
    return instant if instant.tzinfo else instant.replace(tzinfo=UTC)


class _Entry(BaseModel):
    """Fields carry the API's names."""

    model_config = ConfigDict(
        allow_inf_nan=False, str_strip_whitespace=True, coerce_numbers_to_str=True
    )

    @model_validator(mode="before")
    @classmethod
    def _in_any_case(cls, given: Any) -> Any:
        """Nord Pool's own client saves the names with capitals. A null is a field left out."""
        if not isinstance(given, dict):
            return given
        names = {name.lower(): name for name in cls.model_fields}
        return {
            names.get(key.strip().lower().replace("_", ""), key): value
            for key, value in given.items()
            if value is not None
        }


class _Contract(_Entry):
    id: str
    deliveryStart: Annotated[datetime, BeforeValidator(_instant)]
    deliveryEnd: Annotated[datetime, BeforeValidator(_instant)]


class _AreaContracts(_Entry):
    areaCode: str | None = None
    contracts: list[_Contract]

    @model_validator(mode="before")
    @classmethod
    def _of_one(cls, given: Any) -> Any:
        """Older replies list the contracts themselves, and not by area."""
        is_contract = isinstance(given, dict) and "contracts" not in map(str.lower, given)
        return given | {"contracts": [given]} if is_contract else given


class _Currency(_Entry):
    currencyCode: str
    minPrice: float
    maxPrice: float


class _Area(_Entry):
    code: str
    curveMinVolumeLimit: float | None = None
    curveMaxVolumeLimit: float | None = None


class _Portfolio(_Entry):
    name: str
    currency: str = "EUR"
    areas: list[_Area] | None = None


class _Reply(_Entry):
    id: str
    contracts: list[_AreaContracts]
    currencies: list[_Currency] = []
    portfolios: list[_Portfolio] = []


@dataclass(frozen=True)
class Auction:
    """As it binds one portfolio in one area. A limit that the file does not state is None."""

    path: Path
    id: str
    # By start and end.
    contracts: dict[tuple[int, int], str]
    price_limits_eur_mwh: tuple[float, float] | None
    # In Nord Pool's sign: sales are negative.
    min_volume_mw: float | None
    max_volume_mw: float | None


def read_auction(path: Path, portfolio: str, area: str) -> Auction:
    reply = _reply(path)
    area_limits = _own_area(path, reply, portfolio, area)
    groups = [group for group in reply.contracts if group.areaCode in (None, area)]
    if reply.contracts and not groups:
        raise HeadraceError(
            f"{path}, contracts: there are none for the area '{area}'. Correct "
            "bidding.exchange_area in portfolio.yaml, or use that area's auction. "
            + suggest(area, [str(group.areaCode) for group in reply.contracts])
        )
    contracts = {
        (
            int(contract.deliveryStart.timestamp()),
            int(contract.deliveryEnd.timestamp()),
        ): contract.id
        for group in groups
        for contract in group.contracts
    }
    limits_mw = area_limits.curveMinVolumeLimit, area_limits.curveMaxVolumeLimit
    if limits_mw == (0, 0):
        log.warning(f"{path}, portfolios: both volume limits of {area} are 0, and count as unset.")
        limits_mw = None, None
    return Auction(path, reply.id, contracts, _price_limits_eur_mwh(path, reply), *limits_mw)


def _reply(path: Path) -> _Reply:
    text = decode(read_bytes(path, str(path), _MAX_BYTES), str(path))
    try:
        return _Reply.model_validate(json.loads(text))
    except ValidationError as error:
        raise HeadraceError(f"{path}{_located(error.errors()[0])} {_SAVE_AGAIN}") from None
    except json.JSONDecodeError as error:
        raise HeadraceError(f"{path}, line {error.lineno}: not JSON. {_SAVE_AGAIN}") from None
    except (ValueError, RecursionError):
        raise HeadraceError(f"{path}: not JSON that can be read. {_SAVE_AGAIN}") from None


def _located(fault: Mapping[str, Any]) -> str:
    steps = (f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in fault["loc"])
    if not (place := "".join(steps).lstrip(".")):
        return ": not the description of one auction."
    if fault["type"] == "missing":
        return f", {place}: is missing."
    return f", {place}: '{str(fault['input'])[:60]}' cannot be read."


def _own_area(path: Path, reply: _Reply, name: str, code: str) -> _Area:
    if not reply.portfolios:
        return _Area(code=code)
    portfolios = {portfolio.name: portfolio for portfolio in reply.portfolios}
    if name not in portfolios:
        raise HeadraceError(
            f"{path}, portfolios: there is no '{name}'. Correct bidding.exchange_portfolio in "
            f"portfolio.yaml. {suggest(name, portfolios)}"
        )
    portfolio = portfolios[name]
    if portfolio.currency.upper() != "EUR":
        raise HeadraceError(
            f"{path}, portfolios, {name}: its currency is {portfolio.currency}, and these orders "
            "are in EUR. Name a portfolio in EUR as bidding.exchange_portfolio in portfolio.yaml."
        )
    if portfolio.areas is None:
        return _Area(code=code)
    areas = {area.code: area for area in portfolio.areas}
    if code not in areas:
        raise HeadraceError(
            f"{path}, portfolios, {name}: it has no area '{code}'. Correct bidding.exchange_area "
            f"in portfolio.yaml. {suggest(code, areas)}"
        )
    return areas[code]


def _price_limits_eur_mwh(path: Path, reply: _Reply) -> tuple[float, float] | None:
    currencies = {currency.currencyCode.upper(): currency for currency in reply.currencies}
    if not currencies:
        return None
    if "EUR" not in currencies:
        raise HeadraceError(
            f"{path}, currencies: it trades in {listed(currencies)}, and these orders are in EUR. "
            "Use an auction in EUR."
        )
    floor, cap = currencies["EUR"].minPrice, currencies["EUR"].maxPrice
    if floor >= cap:
        raise HeadraceError(
            f"{path}, currencies, EUR: minPrice {floor:g} is not below maxPrice {cap:g}. "
            + _SAVE_AGAIN
        )
    return floor, cap
