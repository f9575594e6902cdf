"""Checks the network section against the plants that it names."""

import numpy as np

from pipeline.portfolio.base import KeyProblem
from pipeline.portfolio.cross_checks import require_known
from pipeline.portfolio.network import Network
from pipeline.portfolio.sections import Sections


def check_network(network: Network, portfolio: Sections) -> None:
    if portfolio.planning.prices == "none" or portfolio.imbalance.rule == "unpaid_surplus":
        raise KeyProblem(
            ("network",),
            "a re-dispatch departs from the bid, and needs a price for that. "
            "Use prices, and another imbalance rule than unpaid_surplus.",
        )
    places: list = [
        (("lines", n, "ptdf"), line.ptdf) for n, line in network.lines.items() if line.ptdf
    ]
    for path, given in [*places, *([(("buses",), network.buses)] if network.matpower else [])]:
        _check_places(portfolio, ("network", *path), given)
    error, farms = network.wind_error, list(portfolio.wind_farms)
    curtailable = [name for name, farm in portfolio.farms.items() if farm.curtailable]
    paired = [name for *pair, _ in error.correlations for name in map(str, pair)]
    for keys, names, known, what in (
        (("may_curtail",), network.may_curtail, curtailable, "curtailable farm"),
        (("end_band_hm3",), list(network.end_band_hm3), list(portfolio.reservoirs), "reservoir"),
        (("wind_error", "critical_mw"), list(error.critical_mw), farms, "wind farm"),
        (("wind_error", "correlations"), paired, farms, "wind farm"),
    ):
        for name in names:
            require_known(("network", *keys), name, known, what)
    if farms and np.linalg.eigvalsh(error.correlation_matrix(farms)).min() < -1e-9:
        raise KeyProblem(
            ("network", "wind_error"),
            "no errors can have all these correlations at once. Bring them closer together.",
        )


def _check_places(portfolio: Sections, path: tuple[str, ...], given: dict) -> None:
    for name, values in given.items():
        require_known(path, name, portfolio.plant_names, "plant")
        plant = portfolio.hydro_plants.get(name)
        count = len(plant.unit_groups()) if plant else 1
        if isinstance(values, list) and len(values) != count:
            raise KeyProblem(
                (*path, name),
                f"has {len(values)} values for {count} unit groups. Give one, or one for each.",
            )
    for name in portfolio.plant_names:
        if name not in given:
            hint = "Add its bus." if path[-1] == "buses" else "Add it, with 0 if it has no effect."
            raise KeyProblem(path, f"{name} is missing. {hint}")
