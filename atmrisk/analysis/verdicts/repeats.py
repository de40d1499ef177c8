"""Estimates the entries that are added if a pair that stays close may count more than once.

Results count a pair once. Reich counts every entry, which gives more when the same two aircraft
meet again and again. Counting a pair anew in each short slice of time comes near to that.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.zones import Zone
from atmrisk.analysis.estimation.candidates import Candidates
from atmrisk.analysis.estimation.pairs import estimate_pairs
from atmrisk.analysis.execution.study import Study
from atmrisk.engine.running.parallel import child_seed
from atmrisk.simulation.encounter import Encounter
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.pairing import encounter_of, pair_log_bounds
from atmrisk.simulation.runtime.records import Table

_SLICE = 5.0
"""A slice lasts at least so many correlation times, in which the errors are drawn afresh."""
_MOST_PAIRS = 20
"""Only so many of the riskiest pairs are sliced. The repeats of all others are left out."""
_UNSLICED = 1e-3
"""Times whose bound is under this share of a pair's probability are not sliced."""
_PICKS = 24
"""So many slices are picked to stand for all. More would trade time for a smaller error."""
_PRECISION = 0.03
"""The slices get this precision, since their sum serves only a warning."""
_STREAM = 2**23
"""This number keeps the seed of the slices apart from those of other stages."""


def repeated_entries(
    fleet: Fleet, zone: Zone, once: Mapping[tuple[int, int], float], enough: float, study: Study
) -> float:
    """Returns roughly the entries that the riskiest pairs add to their probabilities, `once`.

    It is 0 if they could not add `enough`.
    """
    slices = {}
    for pair in sorted(once, key=once.__getitem__, reverse=True)[:_MOST_PAIRS]:
        if not once[pair]:
            continue
        spans = _slices(encounter_of(fleet, zone, *pair), once[pair])
        if len(spans) > 2:
            slices[pair] = spans
    if sum(once[pair] * (len(spans) - 1) for pair, spans in slices.items()) <= enough:
        return 0.0
    pairs = np.repeat(list(slices), [len(spans) for spans in slices.values()], axis=0)
    spans = np.concatenate(list(slices.values()))
    logs = pair_log_bounds(fleet, pairs, spans, fleet.volume(zone)).clip(max=0)

    # Within a pair, slices are picked by their bounds.
    weights = np.split(np.exp(logs), np.cumsum([len(each) for each in slices.values()])[:-1])
    chances = np.concatenate([once[p] * w / w.sum() for p, w in zip(slices, weights, strict=True)])
    chances /= chances.sum()
    picks = np.searchsorted(np.cumsum(chances), (np.arange(_PICKS) + 0.5) / _PICKS)
    rows, counts = np.unique(picks, return_counts=True)
    candidates = Candidates(fleet, [zone], pairs[rows], spans[rows], logs[None, rows], 0.0)
    seed = child_seed(study.seed, _STREAM)
    rough = replace(study.as_auto(), precision=_PRECISION, detailed=0, seed=seed, progress=None)
    (found,) = estimate_pairs(candidates, rough)
    sliced = [found[index].probability for index in range(len(rows))]
    total = (counts / (_PICKS * chances[rows])) @ sliced
    counted = math.fsum(once[pair] for pair in slices)
    if fleet.is_mitigated:
        # Slices are flown in open loop, so only their ratio to the whole carries over.
        total *= counted / _in_open_loop(fleet, zone, np.array(list(slices)), rough)
    return max(total - counted, 0.0)


def _in_open_loop(fleet: Fleet, zone: Zone, pairs: Table, study: Study) -> float:
    """Returns the open-loop sum over the pairs as a divisor, which is infinite in place of 0."""
    spans = np.tile([-np.inf, np.inf], (len(pairs), 1))
    logs = pair_log_bounds(fleet, pairs, spans, fleet.volume(zone))
    (found,) = estimate_pairs(Candidates(fleet, [zone], pairs, spans, logs[None], 0.0), study)
    return math.fsum(found[pair].probability for pair in range(len(pairs))) or math.inf


def _slices(encounter: Encounter, probability: float) -> Array:
    """Returns equal spans that cover the time in which the pair may hit."""
    length = _SLICE * encounter.craft["memory"].min()
    span = encounter.risky_span(_UNSLICED * probability)
    if span is None:
        return np.empty((0, 2))
    start, end = span
    edges = np.linspace(start, end, max(int((end - start) / length), 0) + 1)
    return np.column_stack([edges[:-1], edges[1:]])
