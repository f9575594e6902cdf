"""Windows of several series as one tidy frame."""

import numpy as np
import pandas as pd

from pipeline.basics.timeline import from_seconds
from pipeline.sources.layers import ROW
from pipeline.sources.window import Window


def pieces_frame(windows: dict[str, Window]) -> pd.DataFrame:
    rows = np.concatenate([np.zeros(0, ROW), *(window.rows for window in windows.values())])
    layers = [
        window.layers[n] for window in windows.values() for n in window.rows["layer"].tolist()
    ]
    return pd.DataFrame(
        {
            "start_utc": from_seconds(rows["start_s"]),
            "minutes": (rows["end_s"] - rows["start_s"]) / 60,
            "name": [name for name, window in windows.items() for _ in range(len(window.rows))],
            "quantity": [layer.quantity for layer in layers],
            "value": rows["value"],
            "probability": rows["probability"],
            "member": [x.members[n] for x, n in zip(layers, rows["member"].tolist(), strict=True)],
            "height_m": rows["height_m"],
            "source": [layer.source for layer in layers],
            "issued_utc": from_seconds(rows["issued_s"]),
            "filled": rows["filled"],
        }
    )
