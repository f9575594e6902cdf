"""What water is worth at a time to come, as planes over several reservoirs' volumes."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Cuts:
    """At the instant `at_s`, the volumes in HE are together worth the least of these planes."""

    at_s: int
    reservoirs: list[str]
    constants_eur: list[float]
    # A row per plane, and in it a value per reservoir.
    slopes_eur_he: list[list[float]]
