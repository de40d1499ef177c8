"""The rate of near mid-air collisions along one route, from the traffic in the cells that it flies.

Traffic is seldom even over a band of height, so the bands are cut into thin layers here.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from atmrisk.airspace.geometry.surface import Array, Mask
from atmrisk.airspace.zones import NAMED_ZONES
from atmrisk.analysis.density.counts import NONE_SEEN, Counts
from atmrisk.analysis.density.lattice import Lattice
from atmrisk.analysis.density.segments import Segments
from atmrisk.analysis.evidence.route_flux import NMI_PER_FOOT
from atmrisk.schema.declarations import Values
from atmrisk.schema.kinds.observe import ROUTE_RATE

_NMAC = NAMED_ZONES["nmac"]
_LAYER = _NMAC.vertical
_ZONE_SHARES = np.linspace(-0.9, 0.9, 10)
"""The own aircraft stands for its whole zone by copies at these shares of the half-height."""


def swept_by(speed: Array, climb: Array, own_speed: float) -> Array:
    """Returns the cubic nmi an hour from which such traffic comes into a near mid-air collision.

    Speeds are in nmi and ft a minute. The own aircraft is level, and has any heading, so that the
    mean relative speed is an elliptic integral.
    """
    both = speed + own_speed
    parameter = np.divide(4 * speed * own_speed, both**2, where=both > 0, out=0 * both)
    relative = 2 / math.pi * both * special.ellipe(parameter.clip(max=1))
    side = 4 * _NMAC.horizontal * _NMAC.vertical * NMI_PER_FOOT
    top = math.pi * _NMAC.horizontal**2
    return 60 * (side * relative + top * abs(climb) * NMI_PER_FOOT)


class Watched(NamedTuple):
    """What a map knows of the recording."""

    lattice: Lattice
    traffic: Segments
    hours: float
    is_known: Mask
    one_pass: Array
    """One slow pass adds this rate to a cell, by band and row."""


def _over_its_zone(route: Segments, floor: float) -> Segments:
    copies = route.pick(np.tile(np.arange(len(route.flight)), len(_ZONE_SHARES)))
    rises = np.repeat(_ZONE_SHARES * _NMAC.vertical, len(route.flight))
    for ends in (copies.start, copies.end):
        ends[:, 2] = (ends[:, 2] + rises).clip(min=floor)
    return copies


def route_values(watched: Watched, route: Segments, speed: float) -> Values:
    """Returns the mean rate over the part of the flight that the recording covers."""
    lattice, traffic, hours, is_known, one_pass = watched
    layers = round(lattice.steps[2] / _LAYER)
    thin = lattice._replace(
        steps=lattice.steps / (1, 1, layers), counts=lattice.counts * (1, 1, layers)
    )
    flown = thin.pieces_of(_over_its_zone(route, lattice.origin[2]))
    cells, numbers = np.unique(flown.cell, return_inverse=True)
    minutes = np.bincount(numbers, flown.minutes)
    layer, row, column = np.unravel_index(cells, thin.shape)
    band = layer // layers
    known = minutes * is_known[band, row, column]
    rate = [math.nan] * 3
    passes = 0
    if known.any():
        shares = known / known.sum()
        # A straight pass meets about two cells of a route.
        missed = float(np.sort(shares * layers * one_pass[band, row])[-2:].sum())
        passing = thin.pieces_of(traffic)
        met = np.flatnonzero(np.isin(passing.cell, cells))
        places = np.searchsorted(cells, passing.cell[met])
        segments = traffic.pick(passing.segment[met])
        densities = passing.minutes[met] / (60 * hours * thin.volumes[row[places]])
        weights = shares[places] * densities * swept_by(segments.speed, segments.climb, speed)
        counts = Counts.of(0 * met, segments.flight, weights)
        passes = int(counts.passes.sum())
        rate = [NONE_SEEN * missed, 0.0, NONE_SEEN * missed]
        if passes:
            rate = [each.item() for each in (counts.total, *counts.ends(missed))]
    return dict(zip((column.name for column in ROUTE_RATE.columns), rate, strict=True)) | {
        "own_speed": 60 * speed,
        "own_passes": passes,
        "own_known": known.sum() / minutes.sum(),
        "band_flown": np.bincount(band, minutes, lattice.shape[0]) / minutes.sum(),
    }
