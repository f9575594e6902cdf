"""What the checks of single plants add up, for the checks of water and money."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np


@dataclass
class Ledger:
    power_mw: np.ndarray
    costs_eur: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    # By plant, both positive.
    turbined_m3s: dict[str, np.ndarray] = field(default_factory=dict)
    pumped_m3s: dict[str, np.ndarray] = field(default_factory=dict)
