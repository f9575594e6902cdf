"""The usual window, which leaves nothing to resolve or fill."""

import numpy as np

from pipeline.sources.layers import Layer, reaching
from pipeline.sources.window import Window


def plain_window(layers: list[Layer], edges_s: np.ndarray, known_s: float) -> Window | None:
    """What `cut_window` gives, if one source alone has one known value for each interval."""
    span_s = edges_s[0], edges_s[-1]
    parts = {number: layers[number].between(*span_s) for number in reaching(layers, *span_s)}
    givers = [number for number, part in parts.items() if len(part)]
    if len(givers) != 1 or len(rows := parts[givers[0]]) != len(edges_s) - 1:
        return None
    is_odd = (rows["start_s"] != edges_s[:-1]) | (rows["end_s"] != edges_s[1:])
    if (is_odd | (rows["issued_s"] > known_s) | (rows["probability"] > 1)).any():
        return None
    rows = rows.copy()
    rows["layer"] = givers[0]
    return Window(rows, layers, set())
