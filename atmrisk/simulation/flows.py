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


class Flows(NamedTuple):
    fleet: Fleet
    """One aircraft of each flow, and then a partner for each pair."""
    pairs: Table
    owners: Table
    """The flow of each of its aircraft."""
    per_hour: float
    """Turns a pair's probability into pairs an hour."""
    rates: Array
    """The flights that each flow has in an hour."""


class _Partner(NamedTuple):
    a: int
    b: int
    density: float
    """Pairs an hour, for each minute of the window."""
    early: float
    late: float
    """Its starts after that of `a` must cover these."""


def flows_of(fleet: Fleet, focus: Focus) -> Flows:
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
        if is_counted(np.array([[a, b]]), focus)[0] and (a != b or flows[a].headway is not None):
            margin = errors[a].reach + errors[b].reach
            early = flows[a].headway or 0.0 if a == b else -lives[b] - margin
            density = flows[a].per_hour * (flows[b].gap_rate if a == b else flows[b].per_hour / 60)
            partners.append(_Partner(a, b, density, early, max(lives[a] + margin, early + 1)))
    per_hour = max((each.density * (each.late - each.early) for each in partners), default=1.0)

    def single(number: int, flow: int, start: float, own: Uncertainty) -> Flight:
        flight = fleet.flights[flow]
        time = flight.time - flight.time[0] + start
        return replace(flight, id=f"{number:05}", time=time, uncertainty=own, flow=None)

    # Between flows a shift changes nothing. Within one, it changes the gaps.
    leaders = [
        own if flow.headway is not None else own.model_copy(update={"timing": None})
        for own, flow in zip(errors, flows, strict=True)
    ]
    flights = [single(a, a, firsts[a], own) for a, own in enumerate(leaders)]
    headways: dict[str, Flow] = {}
    for number, (a, b, density, early, _) in enumerate(partners, start=len(fleet)):
        kept = (errors[b].timing if a == b else None) or Timing()
        if kept.window:
            raise InputError(
                f"{scenario.label}: {fleet.flights[a].id!r}: a flow with a headway takes a "
                "timing.spread, but no timing.window"
            )
        timing = kept.model_copy(update={"window": per_hour / density})
        own = errors[b].model_copy(update={"timing": timing})
        flights.append(single(number, b, firsts[a] + early + timing.window / 2, own))
        headways |= {flights[-1].id: flows[a]} if a == b else {}
    endless = replace(scenario, flights=tuple(flights), uncertainty=None, start=None, duration=None)
    pairs = np.array([(each.a, number) for number, each in enumerate(partners, len(fleet))], int)
    owners = np.array([*range(len(fleet)), *(each.b for each in partners)])
    rates = np.array([flow.per_hour for flow in flows])
    return Flows(Fleet(endless, headways), pairs.reshape(-1, 2), owners, per_hour, rates)
