"""Gives each flight its volume for each goal, in one job for each flight."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.scenario import Flight, Scenario
from atmrisk.analysis.containing.blocks import Block, blocks_of
from atmrisk.analysis.containing.buffers import Effort, Goal, Sized, chance_outside, sized
from atmrisk.analysis.execution.study import Share, Study
from atmrisk.engine import Result
from atmrisk.engine.result import NO_TIME
from atmrisk.engine.running.clock import Deadline, cut_off_at
from atmrisk.engine.running.parallel import child_seed
from atmrisk.simulation.containment.layout import Buffers
from atmrisk.simulation.containment.lone import LoneFlight

_ROUGH = 0.25
"""This precision is enough to find the variants of a fitted model that need the most."""
_OF_THE_TIME = 0.01
"""A flight that leaves is outside for about this share of its time. Variants are ranked by that,
since an instant costs far less than a path."""
_FOR_SIZING = 0.7
"""This share of a job's time goes to the buffers, and the rest to the fresh run."""
_UNKNOWN = Sized(Buffers(math.nan, math.nan, math.nan), NO_TIME)


class Volume(NamedTuple):
    """The volume of one flight for one goal."""

    id: str
    goal: Goal
    buffers: Buffers
    outside: Result
    banded: Buffers | None
    """For a fitted model, these are the most that any of its variants needs."""
    blocks: list[Block]
    """They hold the `banded` buffers if there are any, and there are none if time ran out."""


class _Setting(NamedTuple):
    scenario: Scenario
    """It has the flights to contain, each cut to the window."""
    goals: Sequence[Goal]
    variants: dict[str, list[int]]
    """These are the variants that need the most, by the id of each flight with a fitted model."""


def volumes_of(scenario: Scenario, goals: Sequence[Goal], study: Study) -> list[Volume]:
    """Returns the volumes by flight, and then by goal."""
    setting = _Setting(scenario, goals, _extreme_variants(scenario, goals, study))
    found = study.run("Sizing volumes", _of_a_flight, setting, range(len(scenario.flights)))
    return [volume for volumes in found for volume in volumes]


def _sized(
    scenario: Scenario, flight: Flight, goals: Sequence[Goal], effort: Effort
) -> list[Sized]:
    with cut_off_at(effort.deadline):
        return sized(LoneFlight(scenario, flight), goals, effort)
    return [_UNKNOWN] * len(goals)


def _of_a_variant(
    scenario: Scenario, flight: Flight, number: int, goals: Sequence[Goal], effort: Effort
) -> list[Sized]:
    varied = scenario.with_flights([flight]).variant(number)
    return _sized(varied, varied.flights[0], goals, effort)


def _of_a_flight(setting: _Setting, study: Study, number: int, share: Share) -> list[Volume]:
    scenario, goals, variants = setting
    flight = scenario.flights[number]
    # The seed follows the id, so that no volume depends on the other flights.
    seed = child_seed(study.seed, *flight.id.encode(errors="replace"))
    effort = Effort(study.precision, seed, Deadline.after(share.time_limit))
    early = effort._replace(
        deadline=Deadline.after(share.time_limit and _FOR_SIZING * share.time_limit)
    )
    fitted = _sized(scenario, flight, goals, early.child(0))
    others = [
        _of_a_variant(scenario, flight, variant, goals, early.child(1))
        for variant in variants.get(flight.id, ())
    ]
    lone = LoneFlight(scenario, flight)
    volumes = []
    for row, (goal, found) in enumerate(zip(goals, fitted, strict=True)):
        every = [found, *(each[row] for each in others)]
        found = found._replace(doubt=next((each.doubt for each in every if each.doubt), ""))
        largest = Buffers(*np.max([each.buffers for each in every], axis=0).tolist())
        outside = Result.unfinished(1.0, NO_TIME)
        with cut_off_at(effort.deadline):
            outside = chance_outside(lone, goal, found, effort.child(2, row))
        blocks = [] if math.isnan(sum(largest)) else blocks_of(flight, scenario.geodetic, largest)
        banded = largest if flight.id in variants else None
        volumes.append(Volume(flight.id, goal, found.buffers, outside, banded, blocks))
    return volumes


def _extreme_variants(
    scenario: Scenario, goals: Sequence[Goal], study: Study
) -> dict[str, list[int]]:
    """Finds, for each goal and buffer, the variant that needs the most.

    The longest of the flights that share a model stands for them all.
    """
    sharing: dict[object, list[Flight]] = {}
    for flight in scenario.flights:
        sharing.setdefault(scenario.uncertainty_of(flight), []).append(flight)
    found: dict[str, list[int]] = {}
    for flights in sharing.values():
        longest = max(flights, key=lambda each: np.ptp(each.time))
        alone = scenario.with_flights([longest])
        if count := max((len(each.variants) for each in alone.evidence), default=0):
            needs = study.run("Varying the error model", _need, (alone, goals), range(count))
            # A variant for which there was no time comes first, and then leaves the band unknown.
            numbers = sorted(set(np.argmax(needs, axis=0).ravel().tolist()))
            found |= dict.fromkeys((each.id for each in flights), numbers)
    return found


def _need(
    shared: tuple[Scenario, Sequence[Goal]], study: Study, number: int, share: Share
) -> list[Buffers]:
    alone, goals = shared
    goals = [each if each.is_per_time else Goal(each.target * _OF_THE_TIME, True) for each in goals]
    effort = Effort(_ROUGH, study.seed, Deadline.after(share.time_limit))
    return [each.buffers for each in _of_a_variant(alone, alone.flights[0], number, goals, effort)]
