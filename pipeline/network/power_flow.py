"""The DC power flow of a MATPOWER case. The reference bus takes up any difference."""

import hashlib
from collections import Counter

import numpy as np

from pipeline.basics.errors import HeadraceError
from pipeline.network.matpower import Case

_REFERENCE, _ISOLATED = 3, 4


class PowerFlow:
    def __init__(self, case: Case) -> None:
        from scipy import sparse
        from scipy.sparse.csgraph import connected_components
        from scipy.sparse.linalg import splu

        self._case, self._bus = case, case.bus[case.bus[:, 1] != _ISOLATED]
        tables = (case.bus, case.gen, case.branch, np.array(case.base_mva))
        self.digest = hashlib.sha256(b"".join(table.tobytes() for table in tables)).hexdigest()
        self.index = {int(number): n for n, number in enumerate(self._bus[:, 0])}
        ends, seen = case.branch[:, :2].astype(int), Counter[str]()
        self._require(len(set(case.bus[:, 0])) == len(case.bus), "a bus is listed twice")
        for number in {*ends.ravel(), *case.gen[:, 0]} - set(case.bus[:, 0]):
            self._require(False, f"bus {number:g} is not in mpc.bus")
        # Lines out of service are counted too, so that switching one renames no other.
        names = []
        for name in (f"{a}-{b}" for a, b in ends):
            seen[name] += 1
            names.append(name if seen[name] == 1 else f"{name}/{seen[name]}")
        live = (case.branch[:, 10] > 0) & np.isin(ends, list(self.index)).all(axis=1)
        self.names = [name for name, is_live in zip(names, live, strict=True) if is_live]
        branch = case.branch[live]
        self.rating_mw = np.where(branch[:, 5] > 0, branch[:, 5], np.inf)
        for n in np.flatnonzero(branch[:, 3] == 0):
            self._require(False, f"line {self.names[n]} has no reactance")
        susceptance = 1 / (branch[:, 3] * np.where(branch[:, 8] == 0, 1, branch[:, 8]))
        self._shift_mw = -susceptance * np.radians(branch[:, 9]) * case.base_mva

        count = len(branch)
        columns = [self.index[number] for number in ends[live].ravel()]
        self._incidence = sparse.csr_array(
            (np.tile([1.0, -1], count), (np.arange(count).repeat(2), columns)),
            shape=(count, len(self._bus)),
        )
        self._free = self._bus[:, 1] != _REFERENCE
        self._require(
            (~self._free).sum() == 1 and count > 0, "it needs lines, and one bus of type 3"
        )
        islands, _ = connected_components(abs(self._incidence.T @ self._incidence))
        self._require(islands == 1, f"its lines leave {islands} islands")
        self._by_angle = (sparse.diags_array(susceptance) @ self._incidence)[:, self._free]
        try:
            self._factors = splu((self._incidence[:, self._free].T @ self._by_angle).tocsc())
        except RuntimeError:
            self._require(False, "its reactances cancel out")

    def _require(self, holds: bool, fault: str) -> None:
        if not holds:
            raise HeadraceError(f"{self._case.label}: {fault}. Mend the case.")

    def _flows(self, injections: np.ndarray) -> np.ndarray:
        return self._by_angle @ self._factors.solve(injections[self._free])

    def ptdf(self, buses: list[int]) -> np.ndarray:
        """A row per line, and a column for each of these buses."""
        injections = np.zeros((len(self._bus), len(buses)))
        injections[[self.index[bus] for bus in buses], np.arange(len(buses))] = 1
        return self._flows(injections)

    def other_flows_mw(self, portfolio_buses: list[int], load_scale: np.ndarray) -> np.ndarray:
        """By line and interval, without the case's generators at `own_buses`."""
        net_mw = -self._bus[:, 2]
        for bus, mw, in_service in self._case.gen[:, [0, 1, 7]]:
            if in_service > 0 and bus in self.index and bus not in portfolio_buses:
                net_mw[self.index[bus]] += mw
        fixed_mw = self._flows(-self._bus[:, 4] - self._incidence.T @ self._shift_mw)
        return np.outer(self._flows(net_mw), load_scale) + (fixed_mw + self._shift_mw)[:, None]

    def outage_factors(self, name: str) -> np.ndarray:
        """The share of this line's flow that each line takes over when it trips."""
        line = self.names.index(name)
        transfer = self._flows(self._incidence[[line]].toarray()[0])
        if abs(1 - transfer[line]) < 1e-8:
            raise HeadraceError(
                f"portfolio.yaml, network.line_outages: without {name} the grid falls apart. "
                "Remove it from the list."
            )
        return transfer / (1 - transfer[line])
