"""One kind of input, day by day."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.log import log
from pipeline.portfolio.portfolio import Portfolio
from pipeline.sources.folder import file_layers
from pipeline.sources.layers import ROW, Layer
from pipeline.sources.window import Window, cut_window
from pipeline.timeline import from_seconds


class Feed:
    def __init__(self, project_folder: Path, portfolio: Portfolio, kind: str) -> None:
        self.kind, self._portfolio = kind, portfolio
        self._files = file_layers(project_folder, portfolio, kind)
        self._warned: set[tuple[str, str]] = set()

    @property
    def names(self) -> list[str]:
        return list(self._files)

    @property
    def gives_power(self) -> bool:
        return any(layer.quantity == "power" for own in self._files.values() for layer in own)

    def window(self, name: str, day: date) -> Window:
        """Raises MissingValues unless the day is whole."""
        fill = self._portfolio.inputs.of(self.kind).fill
        timeline = self._portfolio.timeline(day)
        window = cut_window(self._layers(name, day), timeline, fill, self.kind, name)
        for winner, loser in sorted(window.overruled - self._warned):
            log.warning(
                f"{winner} and {loser} differ, first on {day}. "
                f"{winner} is used, because its name sorts later."
            )
        self._warned |= window.overruled
        return window

    def _layers(self, name: str, day: date) -> list[Layer]:
        return self._files[name]

    def pieces(self, day: date) -> pd.DataFrame:
        """Every series over the day's horizon. No row is longer than a market interval."""
        parts = {name: self.window(name, day).rows for name in self.names}
        rows = np.concatenate([np.zeros(0, ROW), *parts.values()])
        names: list[str] = []
        layers: list[Layer] = []
        for name, part in parts.items():
            own = self._layers(name, day)
            names += [name] * len(part)
            layers += [own[number] for number in part["layer"]]
        if rows["filled"].any():
            filled = dict.fromkeys(np.array(names)[rows["filled"]])
            log.warning(f"{day}: gaps in {self.kind} are filled for {', '.join(filled)}.")
        return pd.DataFrame(
            {
                "start_utc": from_seconds(rows["start_s"]),
                "minutes": (rows["end_s"] - rows["start_s"]) / 60,
                "name": names,
                "quantity": [layer.quantity for layer in layers],
                "value": rows["value"],
                "probability": rows["probability"],
                "height_m": rows["height_m"],
                "source": [layer.source for layer in layers],
                "issued_utc": from_seconds(rows["issued_s"]),
                "filled": rows["filled"],
            }
        )
