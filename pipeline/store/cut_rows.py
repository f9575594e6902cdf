"""Water cuts as the rows of a table, and back."""

import numpy as np
import pandas as pd

from pipeline.basics.timeline import from_seconds, to_seconds
from pipeline.day.water_cuts import Cuts


def cut_rows(all_cuts: list[Cuts]) -> pd.DataFrame:
    parts = []
    for number, cuts in enumerate(all_cuts, 1):
        count, width = len(cuts.constants_eur), len(cuts.reservoirs)
        columns = {
            "cut_set": number,
            "valid_utc": from_seconds(np.full(count * width, cuts.at_s)),
            "cut": np.arange(1, count + 1).repeat(width),
            "constant_eur": np.repeat(cuts.constants_eur, width),
            "reservoir": cuts.reservoirs * count,
            "value_eur_he": np.ravel(cuts.slopes_eur_he),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def cuts_from_rows(rows: pd.DataFrame) -> list[Cuts]:
    all_cuts = []
    for _, one in rows.groupby("cut_set"):
        width = len(one) // one["cut"].iloc[-1]
        all_cuts.append(
            Cuts(
                int(to_seconds(one["valid_utc"])[0]),
                one["reservoir"].iloc[:width].tolist(),
                one["constant_eur"].iloc[::width].tolist(),
                one["value_eur_he"].to_numpy().reshape(-1, width).tolist(),
            )
        )
    return all_cuts
