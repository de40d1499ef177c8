"""Draws equally likely closed-loop paths, given that a pair enters its zone, for figures."""

from typing import NamedTuple

import numpy as np
from scipy import special

from atmrisk.airspace.geometry.surface import Array
from atmrisk.engine.particles.population import effective_share
from atmrisk.engine.running.parallel import child_seed
from atmrisk.simulation.avoidance.layout import CYCLE
from atmrisk.simulation.closed_loop.flying import Flown
from atmrisk.simulation.closed_loop.proposal import Proposal

# A figure shows so many paths, each at so many moments.
FAILURES = 12
MOMENTS = 64

# Batches are drawn until they hold so many effective hits. With fewer, more paths would repeat.
_BATCH = 512
_MOST_BATCHES = 12
_EFFECTIVE_HITS = 24

# A path shows so many cycles before the first alert and after the entry, and at most so many
# before the entry.
_BEFORE = 10
_AFTER = 8
_LONGEST = 300


class Failure(NamedTuple):
    """A path that hits. Its positions, altitudes and alerts are by moment and member."""

    is_induced: bool
    seconds: Array
    """These are the times of the moments, counted from the entry."""
    position: Array
    altitude: Array
    alerts: Array


def failures_of(proposal: Proposal, seed: int) -> list[Failure]:
    """Returns `FAILURES` hits, picked by their weights, or none if no hit was drawn."""
    found = []
    logs = []
    for batch in range(_MOST_BATCHES):
        for log_weights, flown in proposal.flown(child_seed(seed, batch), _BATCH):
            rows = np.flatnonzero((log_weights > -np.inf) & (flown.spans["cycles"] > 0))
            found += [_failure(flown, row) for row in rows.tolist()]
            logs += log_weights[rows].tolist()
        if logs and effective_share(np.array(logs)) * len(logs) > _EFFECTIVE_HITS:
            break
    if not found:
        return []
    ends = np.cumsum(special.softmax(logs))
    chosen = np.searchsorted(ends, (np.arange(FAILURES) + 0.5) / FAILURES)
    return [found[index] for index in chosen]


def _failure(flown: Flown, row: int) -> Failure:
    """Returns one sample of a batch, from shortly before its first alert to after its entry."""
    span = flown.spans[row]
    entry = (span["time"] - span["start"]) / CYCLE
    alerts = flown.moves[row]["alerts"]
    alerting_cycles = np.flatnonzero(alerts[: span["cycles"]].any(axis=1))
    alerted = alerting_cycles.min(initial=int(entry) - 2 * _BEFORE)
    first = max(alerted - _BEFORE, entry - _LONGEST, 0)
    last = min(entry + _AFTER, span["cycles"] - 1)
    cycles = np.linspace(first, last, MOMENTS).round().astype(int)
    tracks = flown.tracks[row, cycles]
    moves = flown.moves[row, cycles]
    position = np.where(tracks["flies"], tracks["position"] + moves["offset"], np.nan)
    altitude = np.where(tracks["flies"], tracks["altitude"] + moves["rise"], np.nan)
    return Failure(bool(span["induced"]), cycles - entry, position, altitude, moves["alerts"])
