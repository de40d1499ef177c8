"""Orders pairs by the risk that matters."""

import math
from collections.abc import Sequence

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.zones import Zone, smallest_first
from atmrisk.simulation.runtime.records import Table

_CLOSURE = 8.0
"""A zone that looks ahead is taken to sweep so many nmi a minute, which is a jet's speed."""


def riskiest_first(chances: Array, zones: Sequence[Zone]) -> Table:
    """Returns the order of the rows of `chances`, which has a column for each zone.

    A pair ranks by the most that it has of any zone's probability over that zone's volume. So a
    certain conflict comes before a harmless chance of collision, and after a likely one. Ties go by
    the smallest zone, and then keep their order.
    """
    densities = (chances / np.array(list(map(_volume, zones)))).max(axis=1)
    by_zone = [-chances[:, zone] for zone in smallest_first(zones)]
    return np.lexsort([*by_zone[::-1], -densities])


def _volume(zone: Zone) -> float:
    swept = 2 * zone.horizontal * _CLOSURE * (zone.look_ahead + zone.tau)
    return (math.pi * zone.horizontal**2 + swept) * zone.vertical
