"""The audit's search over unit curves, against a fine grid of loadings."""

from itertools import product

import numpy as np
import pytest

from pipeline.audit.unit_reach import flow_m3s, running, unbroken_range_mw
from pipeline.portfolio.hydro import UnitGroup
from tests.support.random_fleets import random_curve


@pytest.mark.parametrize("seed", range(5))
def test_the_least_and_the_most_flow_for_a_power(seed):
    rng = np.random.default_rng(seed)
    curves = [UnitGroup(**random_curve(rng)[0]) for _ in range(3)]
    grids = []
    for curve in curves:
        mw = np.union1d(np.linspace(curve.power_mw[0], curve.power_mw[-1], 40), curve.power_mw)
        grids.append(np.column_stack([mw, np.interp(mw, curve.power_mw, curve.flow_m3s)]))
    mw, m3s = np.array(list(product(*grids))).sum(axis=1).T
    units = tuple(map(running, curves))
    for target_mw in rng.uniform(mw.min(), mw.max(), 5):
        assert -1e-6 <= m3s[mw >= target_mw].min() - flow_m3s(units, target_mw, 1) < 0.4
        assert -1e-6 <= flow_m3s(units, target_mw, -1) - m3s[mw <= target_mw].max() < 0.4


def test_a_second_unit_bridges_a_forbidden_zone():
    unit = running(UnitGroup(flow_m3s=[10, 90], power_mw=[10, 90], forbidden_mw=[(40, 60)]))
    assert unbroken_range_mw((unit,), 60) == (60, 90)
    assert unbroken_range_mw((unit, unit), 60) == (20, 180)
