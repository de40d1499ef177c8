"""The event that any of several encounters hits, as a problem for the engine."""

from collections.abc import Sequence

from atmrisk.airspace.zones import Zone
from atmrisk.engine import Problem, Sampler
from atmrisk.simulation.encounter import Approach, Encounter
from atmrisk.simulation.stepping.scores import Guidance


def problem_for(encounters: Sequence[Encounter], approach: Approach = Approach()) -> Problem:
    """Returns the event that any of the pairs enters the zone, which they share."""
    return _leading(encounters).problem(encounters, approach)


def overlap_sampler(
    encounters: Sequence[Encounter], probabilities: Sequence[float], approach: Approach
) -> Sampler:
    """Returns samples that turn the sum over these pairs into their union."""
    return _leading(encounters).overlap_sampler(encounters, probabilities, approach)


def _leading(encounters: Sequence[Encounter]) -> Encounter:
    return max(encounters, key=lambda each: each.precedence)


def depth_problem(
    encounters: Sequence[Encounter], rungs: Sequence[Zone], guidance: Guidance
) -> Problem:
    """The score is the depth among `rungs`. The committor is that of the encounters' zone."""
    return _leading(encounters).depth_problem(encounters, rungs, guidance)
