"""What rivers expect after the day, for the coarse part of the look-ahead."""

from dataclasses import dataclass, field

# The row of provenance for the sources that it was made from.
OUTLOOK_ORIGIN = "outlook"


@dataclass(frozen=True)
class Outlook:
    """A value per hour from the midnight that closes the day. The detail's hours go unused."""

    price_eur_mwh: list[float]
    # Of the reservoirs that have an outlook, and of no others.
    inflow_m3s: dict[str, list[float]]
    series: dict[str, list[float]] = field(default_factory=dict)
    # Whether the reservoirs' end targets are due at its end, and not at the detail's.
    has_end_targets: bool = False
