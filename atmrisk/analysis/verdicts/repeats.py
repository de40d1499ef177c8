"""How many entries there are if a pair that stays close for long may count more than once.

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
"""Correlation times. In so long a time the errors are drawn afresh."""
_MOST_PAIRS = 20
_PICKS = 24
_STREAM = 2**23


def repeated_entries(
    fleet: Fleet, zone: Zone, once: Mapping[tuple[int, int], float], enough: float, study: Study
) -> float:
    """Roughly, the entries that the riskiest pairs add to their probabilities, `once`.

    It is 0 if they could not add `enough`.
    """
    slices = {
        pair: spans
        for pair in sorted(once, key=once.__getitem__, reverse=True)[:_MOST_PAIRS]
        if once[pair] and len(spans := _slices(encounter_of(fleet, zone, *pair), once[pair])) > 2
    }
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
    rough = replace(study.as_auto(), precision=0.03, detailed=0, seed=seed, progress=None)
    (found,) = estimate_pairs(candidates, rough)
    sliced = [found[index].probability for index in range(len(rows))]
    total = (counts / (_PICKS * chances[rows])) @ sliced
    counted = math.fsum(once[pair] for pair in slices)
    if fleet.is_mitigated:
        # Slices are flown in open loop, so only their ratio to the whole carries over.
        total *= counted / _in_open_loop(fleet, zone, np.array(list(slices)), rough)
    return max(total - counted, 0.0)


def _in_open_loop(fleet: Fleet, zone: Zone, pairs: Table, study: Study) -> float:
    spans = np.tile([-np.inf, np.inf], (len(pairs), 1))
    logs = pair_log_bounds(fleet, pairs, spans, fleet.volume(zone))
    (found,) = estimate_pairs(Candidates(fleet, [zone], pairs, spans, logs[None], 0.0), study)
    return math.fsum(found[pair].probability for pair in range(len(pairs))) or math.inf


def _slices(encounter: Encounter, probability: float) -> Array:
    """Spans that cover the time in which the pair may hit."""
    length = _SLICE * encounter.craft["memory"].min()
    span = encounter.risky_span(1e-3 * probability)
    if span is None:
        return np.empty((0, 2))
    start, end = span
    edges = np.linspace(start, end, max(int((end - start) / length), 0) + 1)
    return np.column_stack([edges[:-1], edges[1:]])
