"""Windows of several series as one tidy table."""

import numpy as np

from pipeline.basics.columns import Columns, texts
from pipeline.sources.layers import ROW
from pipeline.sources.window import Window


def piece_columns(windows: dict[str, Window]) -> Columns:
    parts = [window.rows for window in windows.values()]
    counts = [len(part) for part in parts]

    def field(name: str) -> np.ndarray:
        return np.concatenate([np.zeros(0, ROW[name]), *(part[name] for part in parts)])

    layers = [layer for window in windows.values() for layer in window.layers]
    # Each row's place among all layers, and among all their members.
    first_layers = np.cumsum([0, *(len(window.layers) for window in windows.values())])
    layer = np.repeat(first_layers[:-1], counts) + field("layer")
    member = np.cumsum([0, *(len(one.members) for one in layers)])[layer] + field("member")
    start_s = field("start_s")
    return {
        "start_utc": start_s.astype("datetime64[s]"),
        "minutes": (field("end_s") - start_s) / 60,
        "name": texts(list(windows)).repeat(counts),
        "quantity": texts([one.quantity for one in layers])[layer],
        "value": field("value"),
        "probability": field("probability"),
        "member": texts([label for one in layers for label in one.members])[member],
        "height_m": field("height_m"),
        "source": texts([one.source for one in layers])[layer],
        "issued_utc": field("issued_s").astype("datetime64[s]"),
        "filled": field("filled"),
    }
