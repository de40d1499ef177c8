"""Endless flows, as pairs of single flights of which one starts at any time.

Take one aircraft of flow `a`. Those of flow `b` start around it at `n_b` a minute, so it meets
`n_b W p` of them, where `p` is the chance that it meets one that starts anywhere in a window `W`
that holds every meeting. Each pair gets the window that makes `n_a n_b W` the same for all. The
pairs that meet in an hour are then that number times the sum of their chances.
"""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.error_models.sources import Timing
from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.scenario import Flight, Flow
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.focus import Focus, is_counted
from atmrisk.simulation.runtime.records import Table

_SLOWEST = 3.0
"""The windows allow for flights that take so many times as long as planned."""
_MOST_FLOWS = 60
"""A scenario with more flows is refused, since every two of them need a flight."""


class Flows(NamedTuple):
    """The single flights that stand for a scenario's flows, and the pairs of them that count."""

    fleet: Fleet
    """The fleet has one aircraft of each flow, and then a partner for each pair."""
    pairs: Table
    owners: Table
    """This gives the flow of each aircraft of the fleet."""
    per_hour: float
    """This factor turns a pair's probability into pairs an hour."""
    rates: Array
    """Each flow has so many flights in an hour."""


class _Partner(NamedTuple):
    """An aircraft of flow `b` that starts at any time around one of flow `a`."""

    a: int
    b: int
    density: float
    """So many pairs an hour belong to each minute of the window."""
    early: float
    late: float
    """The window must cover the starts from `early` to `late` minutes after that of `a`."""


def flows_of(fleet: Fleet, focus: Focus) -> Flows:
    """Builds a pair of single flights for every two flows that count.

    A flow with a headway is also paired with itself.
    """
    if len(fleet) > _MOST_FLOWS:
        raise InputError(
            f"{fleet.scenario.label}: more than {_MOST_FLOWS} flows; assess fewer at once"
        )
    scenario = fleet.scenario
    flows = [flight.flow or Flow(0) for flight in fleet.flights]
    errors = [scenario.uncertainty_of(flight) for flight in fleet.flights]
    lives = [(flight.end - flight.time[0]) * _SLOWEST for flight in fleet.flights]
    firsts = [flight.time[0] for flight in fleet.flights]
    partners = []
    for a, b in itertools.combinations_with_replacement(range(len(fleet)), 2):
        if not is_counted(np.array([[a, b]]), focus)[0] or (a == b and flows[a].headway is None):
            continue
        margin = errors[a].reach + errors[b].reach
        if a == b:
            early = flows[a].headway or 0.0
            per_minute = flows[b].gap_rate
        else:
            early = -lives[b] - margin
            per_minute = flows[b].per_hour / 60
        density = flows[a].per_hour * per_minute
        partners.append(_Partner(a, b, density, early, max(lives[a] + margin, early + 1)))
    per_hour = max((each.density * (each.late - each.early) for each in partners), default=1.0)

    def single(number: int, flow: int, start: float, uncertainty: Uncertainty) -> Flight:
        flight = fleet.flights[flow]
        time = flight.time - flight.time[0] + start
        return replace(flight, id=f"{number:05}", time=time, uncertainty=uncertainty, flow=None)

    # Between flows a shift changes nothing. Within one, it changes the gaps.
    leaders = [
        uncertainty if flow.headway is not None else uncertainty.model_copy(update={"timing": None})
        for uncertainty, flow in zip(errors, flows, strict=True)
    ]
    flights = [single(a, a, firsts[a], uncertainty) for a, uncertainty in enumerate(leaders)]
    headways: dict[str, Flow] = {}
    for number, (a, b, density, early, _) in enumerate(partners, start=len(fleet)):
        kept = (errors[b].timing if a == b else None) or Timing()
        if kept.window:
            raise InputError(
                f"{scenario.label}: {fleet.flights[a].id!r}: a flow with a headway takes a "
                "timing.spread, but no timing.window"
            )
        timing = kept.model_copy(update={"window": per_hour / density})
        uncertainty = errors[b].model_copy(update={"timing": timing})
        flights.append(single(number, b, firsts[a] + early + timing.window / 2, uncertainty))
        if a == b:
            headways[flights[-1].id] = flows[a]
    endless = replace(scenario, flights=tuple(flights), uncertainty=None, start=None, duration=None)
    pairs = np.array([(each.a, number) for number, each in enumerate(partners, len(fleet))], int)
    owners = np.array([*range(len(fleet)), *(each.b for each in partners)])
    rates = np.array([flow.per_hour for flow in flows])
    return Flows(Fleet(endless, headways), pairs.reshape(-1, 2), owners, per_hour, rates)
