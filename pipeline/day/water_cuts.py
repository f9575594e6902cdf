"""What water is worth at a time to come, as planes over several reservoirs' volumes."""

from dataclasses import dataclass

# The row of provenance for what a day's water values were made from.
WATER_ORIGIN = "water values"


@dataclass(frozen=True)
class Cuts:
    """At the instant `at_s`, the volumes in HE are together worth the least of these planes."""

    at_s: int
    reservoirs: list[str]
    constants_eur: list[float]
    # A row per plane, and in it a value per reservoir.
    slopes_eur_he: list[list[float]]


def weighted_at(all_cuts: list[Cuts], at_s: int) -> list[tuple[float, Cuts]]:
    """For each group of reservoirs, the sets before and after the instant, weighted by nearness.

    Beyond the first or the last set, that one holds.
    """
    weighted: list[tuple[float, Cuts]] = []
    for group in dict.fromkeys(frozenset(cuts.reservoirs) for cuts in all_cuts):
        sets = sorted((c for c in all_cuts if set(c.reservoirs) == group), key=lambda c: c.at_s)
        before = next((cuts for cuts in reversed(sets) if cuts.at_s <= at_s), sets[0])
        after = next((cuts for cuts in sets if cuts.at_s >= at_s), sets[-1])
        share = (at_s - before.at_s) / (after.at_s - before.at_s) if after is not before else 0
        weighted += [(1 - share, before), (share, after)] if share else [(1, before)]
    return weighted
