"""The limits that a penalty can make soft, and that the reason for an impossible day names."""

from typing import ClassVar, NamedTuple, Self

from pydantic import Field, model_validator

from pipeline.basics.errors import suggest
from pipeline.portfolio.base import KeyProblem, Positive, Section


class Limit(NamedTuple):
    breach: str
    unit: str
    # A penalty is paid for each hour of a breach, or else once.
    hourly: bool = True
    takes_penalty: bool = True


# Reserve that was sold. No key of the portfolio, and so without a penalty.
SOLD_RESERVE = "sold_mw"

LIMITS = {
    "min_hm3": Limit("minimum volume short", "hm3"),
    "max_hm3": Limit("maximum volume exceeded", "hm3"),
    "end_min_hm3": Limit("end volume short", "hm3", hourly=False),
    "end_max_hm3": Limit("end volume exceeded", "hm3", hourly=False),
    "min_level_m": Limit("minimum level short", "m"),
    "max_level_m": Limit("maximum level exceeded", "m"),
    "end_min_level_m": Limit("end level short", "m", hourly=False),
    "end_max_level_m": Limit("end level exceeded", "m", hourly=False),
    "min_release_m3s": Limit("minimum release short", "m3/s"),
    "max_release_m3s": Limit("maximum release exceeded", "m3/s"),
    "release_ramp_m3s_h": Limit("release ramp exceeded", "m3/s"),
    "spill.max_m3s": Limit("maximum spill exceeded", "m3/s"),
    "spill.capacity": Limit("spillway capacity exceeded", "m3/s"),
    "spill.ramp_m3s_h": Limit("spill ramp exceeded", "m3/s"),
    "ramp_m3s_h": Limit("flow ramp exceeded", "m3/s"),
    "min_output_mw": Limit("minimum output short", "MW"),
    "min_daily_hm3": Limit("daily quota short", "hm3", hourly=False),
    "max_daily_hm3": Limit("daily quota exceeded", "hm3", hourly=False),
    "min_m3s": Limit("minimum flow short", "m3/s"),
    "max_m3s": Limit("maximum flow exceeded", "m3/s"),
    "ramp_up_mw_h": Limit("ramp up exceeded", "MW"),
    "ramp_down_mw_h": Limit("ramp down exceeded", "MW"),
    "must_run": Limit("must-run short", "unit"),
    "min_mwh": Limit("minimum energy short", "MWh", takes_penalty=False),
    "max_mwh": Limit("maximum energy exceeded", "MWh", takes_penalty=False),
    "end_min_mwh": Limit("end energy short", "MWh", hourly=False),
    "end_max_mwh": Limit("end energy exceeded", "MWh", hourly=False),
    "max_sale_mw": Limit("surplus beyond the sale limit", "MW"),
    "max_purchase_mw": Limit("supply within the purchase limit short", "MW"),
    "max_export_mw": Limit("export limit exceeded", "MW"),
    "max_import_mw": Limit("import limit exceeded", "MW"),
    "obligation_mw": Limit("reserve short", "MW"),
    SOLD_RESERVE: Limit("sold reserve short", "MW"),
    "no_shortfall": Limit("delivery short of the bid", "MW"),
    "total_days": Limit("contract total missed", "MWh", hourly=False),
}


class Limited(Section):
    """A section whose limits may carry penalties."""

    # Limits that stand in a section below this one.
    nested_limits: ClassVar[tuple[str, ...]] = ()

    penalties: dict[str, Positive] = Field(default_factory=dict)

    def has_limit(self, key: str) -> bool:
        return key in (*type(self).model_fields, *self.nested_limits)

    @model_validator(mode="after")
    def _known_limits(self) -> Self:
        soft_keys = [key for key in LIMITS if LIMITS[key].takes_penalty and self.has_limit(key)]
        for key in self.penalties:
            if key not in soft_keys:
                raise KeyProblem(("penalties", key), f"is no limit here. {suggest(key, soft_keys)}")
        return self
