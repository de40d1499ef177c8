"""The transitions of a stationary process whose covariance is `(1 + |s|) exp(-|s|)`.

The state is the value and its rate. Both have variance 1, with time in correlation times.
"""

import math

from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.sources.smooth import Matrix

FORGOTTEN = 40.0
"""After so many correlation times the process keeps no trace of its state, to double precision."""


@inner
def transition(lapse: float) -> tuple[Matrix, Matrix]:
    """Returns how the mean carries on over `lapse`, and the covariance that the lapse adds."""
    if lapse >= FORGOTTEN:
        return Matrix(0.0, 0.0, 0.0, 0.0), Matrix(1.0, 0.0, 0.0, 1.0)
    decay = math.exp(-lapse)
    x = 2 * lapse
    square = decay * decay
    if x < 0.05:
        # The closed form below would cancel.
        series = 1 + x / 4 * (1 + x / 5 * (1 + x / 6 * (1 + x / 7 * (1 + x / 8))))
        value = square * x**3 / 6 * series
    else:
        value = 1 - square * (1 + x + 0.5 * x * x)
    mixed = 0.5 * x * x * square
    carry = Matrix(decay * (1 + lapse), decay * lapse, -decay * lapse, decay * (1 - lapse))
    return carry, Matrix(value, mixed, mixed, value + 2 * x * square)
