"""How likely a particle is to get the lag that it needs, while its times are being drawn."""

import math

from atmrisk.simulation.bounds.patches import log_sum
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.random import log_between
from atmrisk.simulation.runtime.records import Paths, Table
from atmrisk.simulation.sampling.clock import time_on


@inner
def log_chance_of_lags(paths: Paths, ways: Table, hidden: float) -> float:
    """Returns a particle's rough log chance of a hit, summed over the ways.

    The share `hidden` of each variance is still to come. Each way's `deviation` must include the
    windows of the shifts.
    """
    total = -math.inf
    for index in range(len(ways)):
        way = ways[index]
        at = 0.5 * (way.start + way.end)
        half = 0.5 * (way.high - way.low)
        log_chance = -way.in_space
        if half > 0:
            miss = time_on(paths, way.leg_a, at) - time_on(paths, way.leg_b, at + way.low + half)
            size = math.sqrt(hidden * way.deviation**2 + way.drift**2 + way.bend**2) + 1e-3 * half
            log_chance += log_between((miss - half) / size, (miss + half) / size)
        total = log_sum(total, log_chance)
    return total
