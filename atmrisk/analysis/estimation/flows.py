"""From the chances of the pairs that stand for flows, to what happens in an hour."""

import math
from dataclasses import replace

import numpy as np

from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.zones import Zone
from atmrisk.engine import Result
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.flows import Flows
from atmrisk.simulation.pairing import log_bounds_of
from atmrisk.simulation.runtime.records import Table

DIMENSIONS = ("vertical", "lateral", "longitudinal")
_EVERYWHERE = 1e6


def in_an_hour(count: Result) -> Result:
    """The chance that any pair meets, if so many are expected and come as a Poisson process.

    They come in clusters, if anything, so that the true chance is no higher.
    """
    middle, lower, upper = (-math.expm1(-n) for n in (count.probability, count.lower, count.upper))
    return replace(count, probability=middle, lower=lower, upper=upper)


def dimensions_of(flows: Flows, zone: Zone) -> Table:
    """For each pair, the place in `DIMENSIONS` of what keeps it apart as planned.

    Routes that meet are kept apart by time alone. Routes that share a level but do not meet from
    above are kept apart laterally, and all others vertically.
    """
    scenario = flows.fleet.scenario
    exact = (
        replace(flight, uncertainty=Uncertainty(timing=scenario.uncertainty_of(flight).timing))
        for flight in scenario.flights
    )
    fleet = Fleet(replace(scenario, flights=tuple(exact)))
    own = fleet.volume(zone)
    spans = np.tile([-np.inf, np.inf], (len(flows.pairs), 1))
    meets, from_above, at_a_level = (
        log_bounds_of(fleet, flows.pairs, spans, volume) > -np.inf
        for volume in (own, own._replace(half_height=_EVERYWHERE), own._replace(radius=_EVERYWHERE))
    )
    meets |= np.diff(flows.owners[flows.pairs]).ravel() == 0
    return np.where(meets, 2, at_a_level & ~from_above)
