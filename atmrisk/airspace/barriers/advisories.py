"""The thresholds of a TCAS-style logic, by layer of altitude, as in DAIDALUS."""

import numpy as np

TOPS = np.array([1000.0, 2350.0, 5000.0, 10_000.0, 20_000.0, 42_000.0])
"""The tops of the layers, in ft. A layer includes its top, and the last layer has none."""
NOMINAL = 5
"""The layer whose sizes a zone states. Those of the others are in proportion."""

# Each table has a row for each layer: the horizontal size in nmi, the vertical one in ft, and tau
# in minutes.
TRAFFIC = np.array(
    [
        [0.30, 0.33, 0.48, 0.75, 1.00, 1.30, 1.30],
        [850, 850, 850, 850, 850, 850, 1200],
        np.array([20, 25, 30, 40, 45, 48, 48]) / 60,
    ]
).T.copy()
RESOLUTION = np.array(
    [
        [0, 0.20, 0.35, 0.55, 0.80, 1.10, 1.10],
        [0, 600, 600, 600, 600, 700, 800],
        np.array([0, 15, 20, 25, 30, 35, 35]) / 60,
    ]
).T.copy()
SIZES = {"traffic": TRAFFIC, "resolution": RESOLUTION}
