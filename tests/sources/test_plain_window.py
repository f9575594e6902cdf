"""The short way to a day's rows gives what the long way does, or leaves the day to it."""

import numpy as np

from pipeline.basics.timeline import Timeline
from pipeline.portfolio.inputs import Fill
from pipeline.sources.layers import FILE, ROW, Layer
from pipeline.sources.plain_window import plain_window
from pipeline.sources.window import cut_window
from tests.support.plans import DAY

TIMELINE = Timeline.of_day(DAY, "Europe/Paris", 60, 6)
START_S = TIMELINE.edges_s[0]


def random_layer(random, number):
    step_s = random.choice([3600, 3600, 3600, 900, 7200])
    first_s = START_S + random.choice([-86400, -7200, 0, 0, 1800, 3600, 10**6])
    rows = np.zeros(random.choice([24, 30, 80, 200]), ROW)
    rows["start_s"] = first_s + step_s * np.arange(len(rows))
    rows["end_s"], rows["value"] = rows["start_s"] + step_s, random.normal(size=len(rows))
    rows["probability"], rows["height_m"] = random.choice([np.nan, np.nan, 1, 2]), np.nan
    rows["issued_s"] = random.choice([np.nan, START_S - 9, START_S - 5], len(rows))
    if random.random() < 0.2:
        rows = np.delete(rows, random.integers(len(rows)))
    return Layer(f"{number}.csv", "speed", rows, FILE)


def test_against_the_long_way():
    random, taken = np.random.default_rng(1), 0
    for _ in range(1500):
        layers = [random_layer(random, number) for number in range(random.integers(3))]
        known_s = random.choice([np.inf, START_S - 7])
        fill = Fill(method="hold", max_hours=3) if random.random() < 0.5 else None
        if plain := plain_window(layers, TIMELINE.edges_s, known_s):
            due = cut_window(layers, TIMELINE, fill, "wind", "W", known_s)
            assert (plain.rows.tobytes(), plain.overruled) == (due.rows.tobytes(), due.overruled)
            taken += 1
    assert 30 < taken < 750
