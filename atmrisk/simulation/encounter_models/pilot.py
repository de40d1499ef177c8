"""Fits a tilt to each kind of outcome, by the cross-entropy method.

Induced entries get one of their own, since they lie elsewhere than those that a barrier fails to
remove. Broader tilts and the true law stay in the mixture, and bound the weights.
"""

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy import special

from atmrisk.airspace.geometry.surface import Array
from atmrisk.engine.running.clock import Deadline
from atmrisk.engine.running.parallel import child_seed
from atmrisk.simulation.encounter_models import outcomes
from atmrisk.simulation.encounter_models.choices import GAUSSIAN_CELLS, Choice, Tilt, Tilts
from atmrisk.simulation.encounter_models.outcomes import Batch, Trial
from atmrisk.simulation.encounter_models.pairs import SIDEWAYS, UPWARDS

PLAIN: Tilts = [(1.0, {})]
"""This mixture has no tilt, and so gives plain samples."""
TRUE_SHARE = 0.02
"""The true law keeps this share of the samples, so that no weight is over its inverse."""
_ROUNDS = (4000, 8000, 12_000, 16_000)
"""The pilot's rounds have so many samples. More of them cost time, and fit the tilts better."""
_ENOUGH_HITS = 100
"""The pilot can stop once each zone has so many effective mitigated hits."""
_LEAST_HITS = 5
"""No tilt is fitted to fewer hits than this."""
_TRUE_PART = 0.08
"""A fitted choice keeps this share of its true law, for the cells that no hit has shown."""
_BOLD_PART = 0.3
"""A bold tilt spreads this share of a barrier's Gaussians evenly over their cells."""
_USUAL = 0.9
"""A pair lingers if it hits from more miss distances than this share of all pairs does."""
_UNMITIGATED = (outcomes.RESOLVED, outcomes.UNRESOLVED, outcomes.BEGAN_INSIDE)
_LEVEL = range(0, len(outcomes.GEOMETRIES), 2)
_STEEP = range(1, len(outcomes.GEOMETRIES), 2)
_KINDS = [
    (_UNMITIGATED, [*_LEVEL, *_STEEP]),
    *itertools.product((_UNMITIGATED[1:], (outcomes.INDUCED,)), (_LEVEL, _STEEP)),
    ((outcomes.INDUCED,), range(2)),
]
"""Each tilt aims at one of these sets of outcomes and geometries.

The last is for aircraft that fly in one direction, which a turn can bring together from far apart.
"""


class _Hits(NamedTuple):
    """The weights and the choices of the hits of one kind, batch by batch."""

    weights: list[Array]
    choices: dict[str, list[Choice]]

    def add(self, batch: Batch, is_hit: np.ndarray, worth: Array | float) -> None:
        """Keeps a batch's hits, with their weights multiplied by `worth`."""
        numbers = sum(map(len, self.weights)) + np.cumsum(is_hit) - 1
        self.weights.append((worth * batch.weights)[is_hit])
        for name, (samples, chances, cells) in batch.chooser.made.items():
            kept = is_hit[samples]
            chances = np.broadcast_to(chances, (len(samples), chances.shape[1]))[kept]
            self.choices[name].append(Choice(numbers[samples[kept]], chances, cells[kept]))


def fitted_tilts(trial: Trial, seed: int, deadline: Deadline) -> Tilts:
    """Runs the pilot, and returns the mixture of tilts for the real run.

    It starts from two tilts: `near` favours small miss distances, and `bold` failing barriers.
    """
    made = next(trial.batches(PLAIN, seed, 1000)).chooser.made
    near = {
        name: 1 / each.chances.mean(axis=0).clip(min=1e-9)
        for name, each in made.items()
        if name.endswith(SIDEWAYS + UPWARDS)
    }
    failing = 1 - _BOLD_PART + _BOLD_PART / (len(GAUSSIAN_CELLS) * GAUSSIAN_CELLS)
    bold = {name: failing for name in made if name.startswith("latent")}
    searching: list[tuple[float, Tilt]] = [(TRUE_SHARE, {}), (0.6, near), (0.4, near | bold)]
    tilts = searching
    found = [[_Hits([], defaultdict(list)) for _ in _KINDS] for _ in trial.zones]
    lingering = _Hits([], defaultdict(list))
    for number, count in enumerate(_ROUNDS):
        for batch in trial.batches(tilts, child_seed(seed, number), count):
            excess = _excess_reach(batch)
            lingering.add(batch, excess > 0, excess)
            for zone_hits, outcome in zip(found, batch.outcomes, strict=True):
                for hits, (kinds, geometries) in zip(zone_hits, _KINDS, strict=True):
                    is_hit = np.isin(outcome, kinds) & np.isin(batch.geometries, geometries)
                    hits.add(batch, is_hit & (batch.weights > 0), 1 + number)
        aimed, is_done = _aimed(found, near, bold, _lingering(lingering))
        if aimed:
            total = sum(share for share, _ in aimed)
            broad = 0.02 if is_done else 0.05
            tilts = [(share * (1 - TRUE_SHARE - broad) / total, tilt) for share, tilt in aimed]
            tilts += [
                searching[0],
                *((broad * share, tilt) for share, tilt in searching[1:]),
            ]
        if (is_done and number) or deadline.left <= 0:
            break
    return tilts


def _excess_reach(batch: Batch) -> Array:
    """Returns each pair's chance of a miss distance on its path, beyond the usual chance.

    A slow pair that turns hits from many miss distances.
    """
    excess = np.zeros(len(batch.weights))
    for name, (samples, chances, _) in batch.chooser.made.items():
        if name.endswith(SIDEWAYS) and len(chances) > 1:
            excess[samples] = (chances[:, 0] - np.quantile(chances[:, 0], _USUAL)).clip(min=0)
    return excess


def _lingering(pairs: _Hits) -> Tilt:
    """Fits a tilt to the pairs that linger, for their motions and not for their miss distances."""
    weights = np.concatenate(pairs.weights)
    if len(weights) < _LEAST_HITS:
        return {}
    tilt = _fitted(pairs.choices, weights)
    return {name: each for name, each in tilt.items() if not name.endswith(SIDEWAYS + UPWARDS)}


def _aimed(
    found: list[list[_Hits]], near: Tilt, bold: Tilt, lingering: Tilt
) -> tuple[list[tuple[float, Tilt]], bool]:
    """Returns tilts that aim at the hits so far, and whether each zone has enough mitigated hits.

    The shares are tuned, and do not yet add up to 1. They change only the variance.
    """
    tilts: list[tuple[float, Tilt]] = []
    counts = []
    for zone_hits in found:
        weights = [np.concatenate(hits.weights) for hits in zone_hits]
        mitigated = np.concatenate(weights[1:])
        counts.append(_effective(mitigated))
        if len(weights[0]) < _LEAST_HITS:
            continue
        # The zone whose ratio is the hardest needs the most samples.
        changed = abs(1 - mitigated.sum() / weights[0].sum())
        need = (0.05 + min(changed, 1)) / (counts[-1] + 10)
        bare = _fitted(zone_hits[0].choices, weights[0])
        aside = {name: each for name, each in bare.items() if name.endswith(SIDEWAYS)}
        tilts += [(0.15 * need, bare), (0.3 * need, {**near, **aside}), (0.4 * need, aside)]
        tilts.append(
            (need * (0.25 if len(mitigated) > _ENOUGH_HITS else 1), {**near, **aside, **bold})
        )
        if lingering:
            tilts.append((0.9 * need, {**near, **aside, **lingering}))
        for hits, each in zip(zone_hits[1:], weights[1:], strict=True):
            if len(each) >= _LEAST_HITS:
                tilt = _fitted(hits.choices, each)
                share = need * (0.15 + 1.5 * each.sum() / mitigated.sum())
                milder = {name: factors**0.5 for name, factors in tilt.items()}
                tilts += [(0.5 * share, tilt), (0.6 * share, {**milder, **aside})]
    return tilts, min(counts) >= _ENOUGH_HITS


def _effective(weights: Array) -> float:
    """Returns the count of effective hits."""
    return float(weights.sum() ** 2 / (weights @ weights)) if weights.any() else 0.0


def _fitted(choices: dict[str, list[Choice]], weights: Array) -> Tilt:
    """Returns a tilt under which the cells of each choice are as frequent as among the hits.

    A choice is left alone if its hits do not differ from its law by more than their noise.
    """
    # The heaviest hits count alike, so that a few of them cannot decide the fit.
    weights = np.minimum(weights, np.sort(weights)[-max(math.isqrt(len(weights)) // 2, 1)])
    tilt = {}
    for name, parts in choices.items():
        samples, chances, cells = map(np.concatenate, zip(*parts, strict=True))
        shares = weights[samples]
        hits = _effective(shares)
        if hits < 2:
            continue
        shares /= shares.sum()
        seen = np.bincount(cells, shares, chances.shape[1])
        usual = shares @ chances
        if 2 * hits * special.rel_entr(seen, usual).sum() < 1.5 * len(seen) + 6:
            continue
        wanted = (1 - _TRUE_PART) * seen + _TRUE_PART * usual
        factors = np.ones(len(seen))
        for _ in range(5):
            drawn = factors * ((shares / (chances @ factors)) @ chances)
            factors *= (wanted + 1e-300) / (drawn + 1e-300)
        tilt[name] = factors
    return tilt
