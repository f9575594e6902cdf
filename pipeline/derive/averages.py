"""Source rows as one value per market interval: coarser series spread, finer ones averaged."""

import numpy as np
import pandas as pd

from pipeline.basics.columns import Columns, columns_of, frame_of, texts
from pipeline.basics.errors import HeadraceError
from pipeline.basics.timeline import Timeline


def shares(pieces: pd.DataFrame | Columns, timeline: Timeline) -> np.ndarray:
    """Each row's weight in its interval."""
    probability = np.nan_to_num(np.asarray(pieces["probability"], float), nan=1)
    return probability * np.asarray(pieces["minutes"], float) / timeline.minutes


def interval_means(pieces: pd.DataFrame, timeline: Timeline) -> pd.DataFrame:
    return frame_of(mean_columns(columns_of(pieces), timeline))


def mean_columns(pieces: Columns, timeline: Timeline) -> Columns:
    """A row per name and interval, with where its value came from."""
    codes, names = pd.factorize(pieces["name"])
    slots, first, slot = np.unique(
        codes * timeline.count + timeline.interval_of(pieces["start_utc"]),
        return_index=True,
        return_inverse=True,
    )
    sources: list[dict[str, None]] = [{} for _ in slots]
    for number, source in zip(slot.tolist(), pieces["source"].tolist(), strict=True):
        sources[number][source] = None
    return timeline.time_arrays(slots % timeline.count) | {
        "name": names[slots // timeline.count],
        "value": np.bincount(slot, pieces["value"] * shares(pieces, timeline)).round(10),
        "source": texts(["; ".join(labels) for labels in sources]),
        "issued_utc": pieces["issued_utc"][first],
        "filled": np.bincount(slot, pieces["filled"].astype(bool)) > 0,
    }


def refuse_excess(
    pieces: Columns, rows: np.ndarray, power_mw: np.ndarray, farm: str, capacity_mw: float
) -> None:
    """`rows` says which piece each power came from. A meter's error of 2 % is let through."""
    if (over := power_mw > 1.02 * capacity_mw).any():
        piece = frame_of(pieces).iloc[rows[over][0]]
        raise HeadraceError(
            f"{piece['source']}: {power_mw[over][0]:g} MW at {piece['start_utc']} is more than "
            f"the {capacity_mw:g} MW of {farm}. Check the file's unit and the farm's size."
        )
