from datetime import timedelta

import numpy as np
from pytest import approx

from pipeline.basics.timeline import Timeline
from pipeline.forecast.fading import usual_prices_eur_mwh
from tests.support.plans import DAY

WEEK = Timeline.of_day(DAY, "Europe/Paris", 60, 144)
MONDAY = DAY - timedelta(7)
# Its mean is 100.
RECENT = np.repeat([[110.0]] * 5 + [[90], [60]], 24, axis=1)


def daily(recent, level=None):
    levels = None if level is None else np.full(WEEK.count, level)
    return usual_prices_eur_mwh(recent, MONDAY, WEEK, levels)[::24].tolist()


def test_weekends_have_their_own_prices_and_a_missing_one_those_of_all_days():
    assert daily(RECENT) == [110] * 5 + [90, 60]
    assert daily(np.vstack([RECENT[:6], np.full(24, np.nan)]))[-1] == approx(640 / 6)


def test_a_lower_level_shrinks_the_swings_and_a_higher_one_keeps_them():
    assert daily(RECENT, 10.0) == approx([11] * 5 + [9, 6])
    assert daily(RECENT, 200.0) == approx([210] * 5 + [190, 160])
