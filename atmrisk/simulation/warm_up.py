"""Compiles the kernels, or loads them from the cache, before any clock starts."""

from functools import cache

import numpy as np

from atmrisk.airspace.error_sources import Blunder, Timing, Wind
from atmrisk.airspace.scenario import Flight, Onward, Scenario
from atmrisk.airspace.uncertainty import Uncertainty
from atmrisk.airspace.zones import NAMED_ZONES
from atmrisk.engine import MonteCarlo, estimate
from atmrisk.simulation.bounds.screening import all_pairs
from atmrisk.simulation.bounds.survey import log_bound_of, log_bounds
from atmrisk.simulation.closed_loop.bounds import Company, Limits
from atmrisk.simulation.closed_loop.group import MitigatedEncounter
from atmrisk.simulation.encounter import Encounter
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.illustrations import envelope_of
from atmrisk.simulation.pairing import encounter_of, log_bounds_of
from atmrisk.simulation.problems import problem_for
from atmrisk.simulation.sampling.proposal import proposal_of


def warm_up_for(fleet: Fleet, stepping: bool, areas: bool = False) -> None:
    """`stepping` adds the kernels of the methods that move particles."""
    is_retimed = fleet.is_retimed or fleet.scenario.has_flows
    warm_up(stepping, fleet.has_jumps, areas, fleet.has_shared_error, is_retimed)
    if fleet.is_mitigated:
        warm_up_closed_loop()


def _two_at_one_place() -> tuple[Flight, ...]:
    zero = np.zeros(1)
    return tuple(Flight(name, zero, zero, zero, zero, Onward(0, 0)) for name in "AB")


@cache
def warm_up_closed_loop() -> None:
    fleet = Fleet(Scenario("warm-up", _two_at_one_place(), duration=1).with_mitigation("tcas"))
    company = Company((), fleet.window, 1.0, 0.0)
    encounter = MitigatedEncounter(
        fleet, NAMED_ZONES["nmac"], 0, 1, limits=Limits(fleet), company=company
    )
    estimate(problem_for([encounter]), MonteCarlo(), samples=1, seed=0, workers=1)


@cache
def warm_up(
    stepping: bool = True,
    blunders: bool = True,
    areas: bool = True,
    wind: bool = True,
    retimed: bool = True,
) -> None:
    zero, flights = np.zeros(1), _two_at_one_place()
    fleet = Fleet(Scenario("warm-up", flights, duration=1))
    encounter = Encounter(fleet, NAMED_ZONES["conflict"], 0, 1)
    pairs, spans, _ = all_pairs(fleet)
    log_bounds(fleet.tables, pairs, spans, encounter.volume)
    problem = problem_for([encounter])
    estimate(problem, MonteCarlo(), samples=1, seed=0, workers=1)
    proposal_of(Encounter(fleet, encounter.zone, 0, 1, rough_bound=0.1))
    envelope_of(fleet, 0, zero)
    fleet.midway(pairs, zero)
    if blunders:
        errors = Uncertainty(blunder=Blunder(rate=1, level=1))
        blundering = Fleet(Scenario("warm-up", flights, uncertainty=errors, duration=1))
        proposal_of(Encounter(blundering, encounter.zone, 0, 1, rough_bound=0.1))
    if wind:
        errors = Uncertainty(wind=Wind(speed=1))
        envelope_of(Fleet(Scenario("warm-up", flights, uncertainty=errors, duration=1)), 0, zero)
    if retimed:
        errors = Uncertainty(wind=Wind(speed=1), timing=Timing(spread=1), guidance="route")
        errors = errors if wind else Uncertainty(timing=errors.timing)
        late = Fleet(Scenario("warm-up", flights, uncertainty=errors, duration=1))
        log_bounds_of(late, pairs, spans, encounter.volume)
        problem = problem_for([encounter_of(late, encounter.zone, 0, 1, rough_bound=0.1)])
        estimate(problem, samples=1, seed=0, workers=1)
    if areas:
        log_bound_of(fleet.tables, encounter.stretches, encounter.volume)
    if stepping:
        problem.judge(problem.process.start(np.zeros((1, problem.process.noise.size))), zero)
