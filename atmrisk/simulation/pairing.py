"""Gives each pair the encounter and the bound that suit its two aircraft."""

import math

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.zones import Zone
from atmrisk.engine.running.clock import check_time
from atmrisk.simulation.bounds.survey import log_bounds
from atmrisk.simulation.chained.encounter import ChainedEncounter
from atmrisk.simulation.encounter import Encounter
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.retiming.encounter import RetimedEncounter
from atmrisk.simulation.retiming.survey import retimed_log_bounds
from atmrisk.simulation.runtime.geometry import Volume
from atmrisk.simulation.runtime.records import Table
from atmrisk.simulation.surveyed import widen


def encounter_of(
    fleet: Fleet,
    zone: Zone,
    a: int,
    b: int,
    span: tuple[float, float] = (-math.inf, math.inf),
    rough_bound: float = 1.0,
) -> Encounter:
    if fleet.scenario.chain:
        return ChainedEncounter(fleet, fleet.zone_among(zone, (a, b)), a, b)
    kind = RetimedEncounter if fleet.has_retiming and fleet.retimes([a, b]) else Encounter
    return kind(fleet, fleet.zone_among(zone, (a, b)), a, b, span, rough_bound)


def log_bounds_of(
    fleet: Fleet, pairs: Table, spans: Array, zone: Volume, log_slight: float = -math.inf
) -> Array:
    """Returns a log bound without jumps for each pair and its span, as `survey.log_bounds` does."""
    check_time()
    if fleet.scenario.chain:
        # Nothing is known of a chain, so only a pair that never flies together is ruled out.
        return np.array([0.0 if len(fleet.stretches(a, b)) else -np.inf for a, b in pairs])
    if not fleet.has_retiming:
        return log_bounds(fleet.tables, pairs, spans, zone, log_slight)
    logs = np.empty(len(pairs))
    late = fleet.retimes(pairs)
    logs[~late] = log_bounds(fleet.tables, pairs[~late], spans[~late], zone, log_slight)
    widths = fleet.pair_widths(fleet.craft, pairs[late], zone.reach)
    spans = spans[late].clip(*fleet.limits)
    logs[late] = retimed_log_bounds(fleet.tables, pairs[late], spans, widths, zone, log_slight)
    return logs


def pair_log_bounds(
    fleet: Fleet, pairs: Table, spans: Array, zone: Volume, log_slight: float = -math.inf
) -> Array:
    """Returns a log bound with jumps for each pair. One under `log_slight` need not be tight."""
    if zone.is_contact:
        logs = np.empty(len(pairs))
        for rows, sized in fleet.volumes_by_pair(zone, pairs):
            logs[rows] = pair_log_bounds(fleet, pairs[rows], spans[rows], sized, log_slight)
        return logs
    if not fleet.has_jumps:
        return log_bounds_of(fleet, pairs, spans, zone, log_slight)
    wide, tall = (2 * each.max() for each in fleet.detours(zone.reach))
    widened = log_bounds_of(fleet, pairs, spans, widen(zone, wide, tall), log_slight)
    logs = widened.copy()
    near = widened > log_slight
    logs[near] = log_bounds_of(fleet, pairs[near], spans[near], zone, log_slight)
    return with_jumps_bounded(fleet, pairs, logs, widened)


def with_jumps_bounded(fleet: Fleet, pairs: Table, logs: Array, widened_logs: Array) -> Array:
    """A jump can bring a hit about, or prevent one that was certain."""
    chance = fleet.jump_chances[pairs].sum(axis=1)
    with np.errstate(divide="ignore"):
        either = np.logaddexp(logs.clip(max=0), np.log(chance) + widened_logs.clip(max=0))
    return np.where(chance > 0, either.clip(max=0), logs)
