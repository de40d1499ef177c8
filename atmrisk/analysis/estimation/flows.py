"""Turns the meetings of flows into the chance of any in an hour, and sorts them by dimension.

A pair of flights stands for all the pairs of two flows. Its probability, scaled, is the count of
meetings that is expected in an hour. The target level of safety holds for each dimension, so each
pair is put down to the one that keeps it apart as planned.
"""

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
_VERTICAL = DIMENSIONS.index("vertical")
_LATERAL = DIMENSIONS.index("lateral")
_LONGITUDINAL = DIMENSIONS.index("longitudinal")
_EVERYWHERE = 1e6
"""A zone with this radius in nmi, or this half height in ft, has no limit in that direction."""


def in_an_hour(count: Result) -> Result:
    """Returns the chance that any pair meets, if so many are expected in a Poisson process.

    Meetings come in clusters, if anything, so the true chance is no higher.
    """
    middle, lower, upper = (-math.expm1(-n) for n in (count.probability, count.lower, count.upper))
    return replace(count, probability=middle, lower=lower, upper=upper)


def dimensions_of(flows: Flows, zone: Zone) -> Table:
    """Returns, for each pair, the place in `DIMENSIONS` of what keeps it apart as planned.

    Routes that meet are kept apart by time alone. Routes that share a level but do not meet from
    above are kept apart laterally, and all others vertically.
    """
    scenario = flows.fleet.scenario
    exact = (
        replace(flight, uncertainty=Uncertainty(timing=scenario.uncertainty_of(flight).timing))
        for flight in scenario.flights
    )
    fleet = Fleet(replace(scenario, flights=tuple(exact)))
    volume = fleet.volume(zone)
    spans = np.tile([-np.inf, np.inf], (len(flows.pairs), 1))
    column = volume._replace(half_height=_EVERYWHERE)
    layer = volume._replace(radius=_EVERYWHERE)
    meets = log_bounds_of(fleet, flows.pairs, spans, volume) > -np.inf
    from_above = log_bounds_of(fleet, flows.pairs, spans, column) > -np.inf
    at_a_level = log_bounds_of(fleet, flows.pairs, spans, layer) > -np.inf
    in_one_flow = np.diff(flows.owners[flows.pairs]).ravel() == 0
    in_space = np.where(at_a_level & ~from_above, _LATERAL, _VERTICAL)
    return np.where(meets | in_one_flow, _LONGITUDINAL, in_space)
