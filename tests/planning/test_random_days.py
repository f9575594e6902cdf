from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from pipeline.basics.timeline import days_between
from tests.support.plans import audited_plan
from tests.support.random_fleets import random_day, random_fleet, random_mixed_fleet


@pytest.mark.parametrize("seed", range(8))
def test_random_portfolios_pass_the_audit_over_a_clock_change(seed):
    rng = np.random.default_rng(seed)
    fleet, left = random_fleet(rng), None
    first = date(2025, 10, 25) if seed % 2 else date(2025, 3, 29)
    hours = []
    for day in days_between(first, first.replace(day=first.day + 2)):
        planned = audited_plan(fleet, random_day(rng, fleet, day), left)
        left = planned.closing
        hours.append(planned.tables["positions"]["minutes"].sum() / 60)
    assert hours == [24, 25 if seed % 2 else 23, 24]


@pytest.mark.parametrize("seed", range(10))
def test_portfolios_that_mix_all_features_pass_the_audit_over_stitched_days(seed):
    rng = np.random.default_rng(100 + seed)
    first = date(2025, 10, 25) if seed % 2 else date(2025, 3, 29)
    fleet, left = random_mixed_fleet(rng, first), None
    for day in days_between(first, first.replace(day=first.day + 2)):
        inputs = replace(random_day(rng, fleet, day), price_levels_eur_mwh=[-5, 20, 35, 50, 80])
        planned = audited_plan(fleet, inputs, left)
        assert left in (None, planned.opening)
        left = planned.closing
