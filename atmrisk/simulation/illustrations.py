"""Errors as figures show them: envelopes, separations, and paths given an entry."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.engine.running.clock import Deadline
from atmrisk.engine.running.parallel import child_seed
from atmrisk.simulation import sources
from atmrisk.simulation.encounter import Encounter
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.layout import STRETCH
from atmrisk.simulation.runtime.records import Table, Tables
from atmrisk.simulation.sampling.draws import NO_STRETCHES
from atmrisk.simulation.sampling.tracing import Watch, covariances, whole_flights
from atmrisk.simulation.sampling.workspace import Workspace
from atmrisk.simulation.stretches import as_templates

# A figure shows so many paths into a zone, each at so many times.
PATHS = 24
STEPS = 32
_HISTORY = 15.0
"""A path shows at most so many minutes before its entry."""
_CROWDING = 1.5
"""The times before an entry are even steps raised to this power, and so are denser near it."""

# Up to so many batches are drawn, which double from this size, until they hold so many effective
# hits. With fewer hits, more of the paths would repeat.
_FIRST_BATCH = 256
_BATCHES = 7
_EFFECTIVE_HITS = 2 * PATHS
_COST_OF_JUMPS = 8
"""With blunders a sample costs more, and the batches are so many times smaller."""


class Envelope(NamedTuple):
    """The standard deviations of an aircraft's error, without blunders."""

    along_track: Array
    cross_track: Array
    vertical: Array
    correlation: Array
    """This is the correlation of the errors ahead and to the right."""


class Separation(NamedTuple):
    """A pair's planned separation, with its deviations along the line of sight and vertically."""

    horizontal: Array
    vertical: Array
    horizontal_deviation: Array
    vertical_deviation: Array


class Entries(NamedTuple):
    """Equally likely paths, given that the pair enters the zone."""

    time: Array
    """The times are by path and step. The last step is the entry."""
    errors: Array
    """The errors are by path, aircraft, step, and ahead, right or above."""
    planned: Array
    """Each error is from the place that the plan has at this time, by path, aircraft and step."""
    quantiles: Array
    """These are the quantiles of the time of entry at 5%, 50% and 95%."""


def _covariances_at(
    fleet: Fleet, a: int, b: int, times: Array
) -> tuple[Table, Array, Array, Array]:
    """Returns a pair's stretch at each time, and the covariance of its relative error there.

    The covariance comes as its `mean`, its `skew`, and the vertical standard deviation.
    """
    stretches = fleet.stretches(a, b)
    stretches = stretches[np.searchsorted(stretches["end"], times).clip(max=len(stretches) - 1)]
    stretches = Workspace(fleet, (a, b), stretches).refined(stretches)
    craft = fleet.tables.craft[[a, b]]
    sources.assume_overall(craft)
    stretches["a"] = 0
    stretches["b"] = 1
    mean, skew, vertical = covariances(Tables(craft, fleet.tables.legs), stretches, times)
    for side, row in zip("ab", craft, strict=True):
        # To the eye, an aircraft that is early or late on its route has an error along its track.
        legs = fleet.tables.legs[stretches[f"leg_{side}"]]
        half = 0.5 * sources.RETIMING.along_variance(row, legs, times)
        mean = mean + half
        skew = skew + half * (legs["axis"] * stretches[f"turn_{side}"]) ** 2
    return stretches, mean.real, skew, np.sqrt(vertical.real)


def envelope_of(fleet: Fleet, aircraft: int, times: Array) -> Envelope:
    _, mean, skew, vertical = _covariances_at(fleet, aircraft, fleet.ground, times)
    along, cross = np.sqrt(np.maximum([mean + skew.real, mean - skew.real], 0))
    correlation = -skew.imag / (along * cross + 1e-12)
    return Envelope(along, cross, vertical, correlation.clip(-1, 1))


def separation_of(fleet: Fleet, a: int, b: int, times: Array) -> Separation:
    stretches, mean, skew, vertical = _covariances_at(fleet, a, b, times)
    lapse = times - stretches["origin"]
    position = stretches["position"] + lapse * stretches["velocity"]
    sight = np.sqrt(np.maximum(mean + (skew * np.exp(-2j * np.angle(position))).real, 0))
    height = stretches["height"] + lapse * stretches["climb"]
    return Separation(abs(position), abs(height), sight, vertical)


def whole_samples(fleet: Fleet, step: float, seeds: Iterable[int]) -> Iterator[Array]:
    """Yields one sample of all flights for each seed, as the rows of `tracing.whole_flights`."""
    members = range(len(fleet))
    flights = np.concatenate([fleet.stretches(one, fleet.ground) for one in members], dtype=STRETCH)
    workspace = Workspace(fleet, members, flights)
    templates = as_templates(flights)
    start, end = map(float, fleet.limits)
    for seed in seeds:
        yield workspace.run(whole_flights, templates, (start, end), float(step), seed)


def entries_of(encounter: Encounter, seed: int, samples: int, deadline: Deadline) -> Entries | None:
    """Draws from the encounter's proposal, and picks among the hits by their weights.

    It stops soon after `samples`, which keeps its cost near that of the estimate. It returns
    nothing if it has drawn no hit by then, or by the deadline.
    """
    fleet = encounter.fleet
    pair = (encounter.a, encounter.b)
    leads = min(_HISTORY, encounter.minutes_together) * np.linspace(1, 0, STEPS) ** _CROWDING
    flights = np.concatenate([fleet.stretches(one, fleet.ground) for one in pair], dtype=STRETCH)
    watch = Watch(NO_STRETCHES, as_templates(flights), leads)
    draw = encounter.proposal().draw
    first = _FIRST_BATCH // _COST_OF_JUMPS if fleet.has_jumps else _FIRST_BATCH
    workspace = Workspace(fleet, pair, encounter.shown_stretches(flights, _HISTORY))
    log_weights = np.empty(0)
    traces = np.empty((0, 2 + 2 * STEPS * 4))
    for batch in range(_BATCHES):
        size = first * 2**batch
        drawn = draw(workspace, watch, child_seed(seed, batch), size)
        hit = drawn.samples["log_weight"] > -np.inf
        log_weights = np.append(log_weights, drawn.samples["log_weight"][hit])
        traces = np.concatenate([traces, drawn.traces[hit]])
        weights = np.exp(log_weights - log_weights.max(initial=-1e300))
        spent = deadline.left <= 0 or (len(weights) and size > samples // 2)
        if spent or weights.sum() ** 2 > _EFFECTIVE_HITS * (weights**2).sum():
            break
    if not len(weights):
        return None
    entries = traces[:, 0]
    errors = traces[:, 2:].reshape(-1, 2, STEPS, 4)
    order = np.argsort(entries, kind="stable")
    shares = np.cumsum(weights[order]) / weights.sum()
    chosen = order[np.searchsorted(shares, (np.arange(PATHS) + 0.5) / PATHS)]
    return Entries(
        time=np.maximum(entries[chosen, None] - leads, traces[chosen, 1:2]),
        errors=errors[chosen, ..., :3],
        planned=errors[chosen, ..., 3],
        quantiles=entries[order[np.searchsorted(shares, [0.05, 0.5, 0.95])]],
    )
