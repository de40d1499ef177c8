"""Orders pairs by the risk that matters."""

import math
from collections.abc import Sequence

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.zones import Zone, smallest_first
from atmrisk.simulation.runtime.records import Table

_CLOSURE = 8.0
"""A zone with a look-ahead or a tau is taken to sweep so many nmi a minute, as a jet does."""


def riskiest_first(chances: Array, zones: Sequence[Zone]) -> Table:
    """Returns the order of the rows of `chances`, which has a column for each zone.

    A pair ranks by the most that it has of any zone's probability over that zone's volume. So a
    certain conflict comes before a harmless chance of collision, and after a likely one. A zone
    that looks ahead is only a warning, and counts here only if all do. Ties go by the smallest
    zone, then by the next, and at last keep their order.
    """
    present = [index for index, zone in enumerate(zones) if not zone.look_ahead]
    judged = present or list(range(len(zones)))
    densities = (chances[:, judged] / [_volume(zones[index]) for index in judged]).max(axis=1)
    by_zone = [-chances[:, zone] for zone in smallest_first(zones)]
    return np.lexsort([*by_zone[::-1], -densities])


def _volume(zone: Zone) -> float:
    swept = 2 * zone.horizontal * _CLOSURE * (zone.look_ahead + zone.tau)
    return (math.pi * zone.horizontal**2 + swept) * zone.vertical
