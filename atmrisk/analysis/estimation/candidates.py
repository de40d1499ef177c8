"""The pairs that are worth a look, each with a bound for every zone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from atmrisk.airspace.surface import Array
from atmrisk.airspace.zones import Zone
from atmrisk.engine.parallel import in_threads
from atmrisk.engine.result import TINY
from atmrisk.simulation.bounds.screening import Screened, all_pairs, screen
from atmrisk.simulation.encounter import Encounter, widen
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.flows import Flows, flows_of
from atmrisk.simulation.pairing import encounter_of, log_bounds_of
from atmrisk.simulation.runtime.geometry import Volume
from atmrisk.simulation.runtime.records import Table

FEW_AIRCRAFT = 24
"""Up to here every pair is kept, and listed in the result."""

_DEVIATIONS = (10.0, 38.0)
_WIDEN_UP_TO = 2000
_CHUNK = 256


@dataclass(frozen=True)
class Candidates:
    fleet: Fleet
    zones: Sequence[Zone]
    pairs: Table
    spans: Array
    log_bounds: Array
    """By zone and pair: minus infinity if a hit is impossible, plus infinity if it is certain."""
    screened_out: float
    """A bound on the chance that anything happens outside these pairs and spans."""
    flows: Flows | None = field(default=None, kw_only=True)
    """If the pairs stand for flows. The fleet is then theirs."""

    def bounds(self, zone: int) -> Array:
        logs = self.log_bounds[zone]
        return np.where(logs > -np.inf, np.exp(logs.clip(math.log(TINY) - 20, 0)), 0.0)

    def encounter(self, zone: int, pair: int) -> Encounter:
        (a, b), (start, end) = self.pairs[pair], self.spans[pair]
        bound = max(math.exp(min(self.log_bounds[zone, pair], 0.0)), TINY)
        return encounter_of(self.fleet, self.zones[zone], a, b, (start, end), bound)


def find_candidates(
    fleet: Fleet, zones: Sequence[Zone], focus: int | None, workers: int
) -> Candidates:
    """All pairs, or those of the aircraft `focus`."""
    if fleet.scenario.has_flows:
        flows = flows_of(fleet, focus)
        return replace(_bound(flows.fleet, zones, pairs_of(flows), workers), flows=flows)
    if len(fleet) <= FEW_AIRCRAFT or focus is not None:
        return _bound(fleet, zones, all_pairs(fleet, focus), workers)
    for deviations in _DEVIATIONS:
        found = _bound(fleet, zones, screen(fleet, zones, deviations), workers)
        least = min(found.bounds(zone).sum() for zone in range(len(zones)))
        # Bounds can be loose by some powers of ten, hence the wide margin.
        if found.screened_out <= 1e-8 * least or len(fleet) > _WIDEN_UP_TO:
            break
    return found


def pairs_of(flows: Flows) -> Screened:
    spans = np.tile([-np.inf, np.inf], (len(flows.pairs), 1))
    return Screened(flows.pairs, spans, np.zeros(1))


def _bound(fleet: Fleet, zones: Sequence[Zone], screened: Screened, workers: int) -> Candidates:
    pairs, spans, strays = screened
    volumes = [fleet.volume(zone) for zone in zones]

    def work(first: int) -> Array:
        rows = slice(first, first + _CHUNK)
        return np.array([pair_log_bounds(fleet, pairs[rows], spans[rows], c) for c in volumes])

    firsts = range(0, max(len(pairs), 1), _CHUNK)
    logs = np.concatenate(list(in_threads(work, firsts, workers)), axis=1)
    return Candidates(fleet, zones, pairs, spans, logs, float(strays.sum()))


def pair_log_bounds(fleet: Fleet, pairs: Table, spans: Array, zone: Volume) -> Array:
    logs = log_bounds_of(fleet, pairs, spans, zone)
    if not fleet.has_jumps:
        return logs
    wide, tall = (2 * each.max() for each in fleet.detours(zone.reach))
    widened = widen(zone, wide, tall)
    return with_jumps_bounded(fleet, pairs, logs, log_bounds_of(fleet, pairs, spans, widened))


def with_jumps_bounded(fleet: Fleet, pairs: Table, logs: Array, widened_logs: Array) -> Array:
    """A jump can bring a hit about, or prevent one that was certain."""
    chance = fleet.jump_chances()[pairs].sum(axis=1)
    with np.errstate(divide="ignore"):
        either = np.logaddexp(logs.clip(max=0), np.log(chance) + widened_logs.clip(max=0))
    return np.where(chance > 0, either.clip(max=0), logs)
