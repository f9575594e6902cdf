"""A day's cuts in a form that people read: each reservoir's marginal value by its volume."""

import numpy as np
import pandas as pd

from pipeline.basics.units import HE_PER_HM3
from pipeline.day.inputs import DayInputs
from pipeline.day.water_cuts import weighted_at
from pipeline.portfolio.energy import energy_mwh_per_he
from pipeline.portfolio.portfolio import Portfolio

_FILLS = np.linspace(0, 1, 21)
# At a kink, the side within the reservoir counts.
_INSIDE = 1e-6


def water_value_table(portfolio: Portfolio, inputs: DayInputs) -> pd.DataFrame:
    """At the day's end, with the reservoirs that share cuts all equally full."""
    timeline, volumes_he = inputs.timeline, {}
    values_eur_he: dict[str, np.ndarray] = {}
    for weight, cuts in weighted_at(inputs.water_cuts, timeline.edges_s[timeline.kept]):
        low_he, high_he = np.transpose(
            [inputs.limits_he(portfolio, name, timeline.kept - 1) for name in cuts.reservoirs]
        )
        slopes_eur_he = np.array(cuts.slopes_eur_he)
        inside_he = low_he + np.outer((_FILLS + _INSIDE).clip(max=1 - _INSIDE), high_he - low_he)
        binding = (cuts.constants_eur + inside_he @ slopes_eur_he.T).argmin(axis=1)
        for n, name in enumerate(cuts.reservoirs):
            values_eur_he[name] = values_eur_he.get(name, 0) + weight * slopes_eur_he[binding, n]
            volumes_he[name] = low_he[n] + _FILLS * (high_he[n] - low_he[n])
    mwh_per_he = energy_mwh_per_he(portfolio)
    parts = []
    for name in (name for name in portfolio.reservoirs if name in volumes_he):
        rows = pd.DataFrame(
            {
                "reservoir": name,
                "volume_hm3": (volumes_he[name] / HE_PER_HM3).round(9),
                "value_eur_he": values_eur_he[name],
                "value_eur_mwh": values_eur_he[name] / (mwh_per_he[name] or np.nan),
            }
        )
        # One that stores nothing has one row, for a river that is half full.
        parts.append(rows if np.ptp(volumes_he[name]) else rows.iloc[[len(rows) // 2]])
    return pd.concat(parts, ignore_index=True)
