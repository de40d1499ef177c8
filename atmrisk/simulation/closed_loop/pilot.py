"""Finds the ways in which barriers fail or do harm, and fits a law that samples them all.

1. *Explore* every stratum with bold failures, delays and sensor errors. A failure gives no slope
   to follow, so nothing here climbs a score from the true law.
2. *Descend* from hits and near misses to the likeliest Gaussians that hit. Each such way becomes a
   component, whatever the weight of the sample that led to it.
3. *Fit* the components to weighted samples of their own, and descend from those too.

Each way also counts as one hit, as if it had been drawn. A way that samples seldom find thus
weighs much, and gets samples until they have shown how much it matters. The pilot's samples are
then dropped, so that the estimate has no bias.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from atmrisk.airspace.geometry.surface import Array
from atmrisk.engine.running.clock import Deadline
from atmrisk.simulation.closed_loop.coincidences import with_coincidences
from atmrisk.simulation.closed_loop.descent import (
    NEAR_MISS,
    PLAINLY_TILTED,
    DesignPoint,
    design_points_from,
    in_turns,
)
from atmrisk.simulation.closed_loop.law import NEARLY_ALWAYS, SamplingLaw, spread_over
from atmrisk.simulation.closed_loop.sampling import Sampling
from atmrisk.simulation.runtime.records import Table

MOST_SAMPLES = 1_000_000
"""The budget of a run that draws from a fitted law."""
_EXPLORED = 1024
_FITTED = 512
_GROWTH = 1.35
_LEAST_ROUNDS = 2
_MOST_ROUNDS = 9
_LEAST_SHARE = 0.25

# Fitting ends with so many effective hits, of which none has this share of the weight.
_ENOUGH_HITS = 60
_HEAVY = 0.05

_STARTS = 36
_LATER_STARTS = 16
_MOST_WAYS = 24
_WAY_SCALE = 0.4
_STARTS_PER_STRATUM = 4
"""With many strata a round has more starts, or those with the farthest misses would get none."""
_LOG_SLIGHT = math.log(1e-2)

# Of the fitted law, a broader, a swept and a mirrored one, the first ways, and the bold law.
_SHARES = (0.36, 0.2, 0.16, 0.16, 0.06, 0.06)
_BROADER = 1.5

_SWEPT_CENTRE = 0.8
_SWEPT_SCALE = 0.9
_UNANCHORED = 0.5
"""This share of the broad law's samples goes to the last stratum. The other strata lose it."""

# Above that probability, so many samples are plain. Without them, a short run misses the induced
# hits of the last stratum, which need no failure, and its interval is too narrow.
_NEARLY_COMMON = 0.005
_PLAIN_SHARE = 0.4


class Fitted(NamedTuple):
    law: SamplingLaw
    variance: float
    """Of one of the pilot's samples, over the square of their mean."""
    unmet_weight: float
    """What a hit would weigh that needs two different pairs to stray at once."""


class _Pool:
    """The hits of all rounds. Each is weighed against all their laws (Veach and Guibas 1995)."""

    def __init__(self, sampling: Sampling, seed: int, deadline: Deadline) -> None:
        self._sampling = sampling
        self._rng = np.random.default_rng(seed)
        self._deadline = deadline
        self._laws: list[tuple[float, SamplingLaw]] = []
        self._hits: list[tuple[Table, Array, Array]] = []
        self.counts = np.zeros(sampling.flyer.strata)

    def draw(self, law: SamplingLaw, count: int, starts: int) -> list[DesignPoint]:
        ways: list[DesignPoint] = []
        log_floor = special.logsumexp(self.hits()[2]) + _LOG_SLIGHT if self._laws else -np.inf
        for batch in self._sampling.batches(law, self._rng, count, NEAR_MISS):
            self._deadline.check()
            hit = batch.log_weights > -np.inf
            self._hits.append((batch.strata[hit], batch.values[hit], batch.flown.log_weights[hit]))
            self.counts += np.bincount(batch.strata, minlength=len(self.counts))
            if own := math.ceil(starts * len(hit) / count):
                ways += design_points_from(self._sampling, batch, own, log_floor, self._rng)
        self._laws.append((count, law))
        if ways:
            strata, values, logs = map(np.array, zip(*ways, strict=True))
            free = self._rng.normal(size=values.shape).clip(-1.5, 1.5)
            self._hits.append((strata, np.where(abs(values) > PLAINLY_TILTED, values, free), logs))
        return ways

    def hits(self) -> tuple[Table, Array, Array]:
        """Their strata, their values, and log weights that add up to about the probability."""
        strata, values, logs = map(np.concatenate, zip(*self._hits, strict=True))
        return strata, values, logs + SamplingLaw.mixed(self._laws).log_weights(strata, values)


def fitted_law(
    sampling: Sampling, seed: int, deadline: Deadline, enough: Deadline, effort: float
) -> Fitted | None:
    """Nothing, if no way to a hit was found."""
    pool = _Pool(sampling, seed, deadline)
    bold = sampling.bold()
    count = sampling.flyer.strata
    share = max(effort**0.5, _LEAST_SHARE)
    starts = _STARTS_PER_STRATUM * count
    if not (ways := pool.draw(bold, int(share * _EXPLORED), int(share * max(_STARTS, starts)))):
        return None
    law = first = _around(ways, count)
    for attempt in range(max(int(effort * _MOST_ROUNDS), _LEAST_ROUNDS)):
        ways = pool.draw(
            _defended(law, first, sampling),
            int(share * _FITTED * _GROWTH**attempt),
            int(effort * max(_LATER_STARTS, starts)),
        )
        strata, values, logs = pool.hits()
        shares = special.softmax(logs)
        if heavy := [
            way for way, share in zip(ways[::-1], shares[::-1], strict=False) if share > _HEAVY
        ]:
            kept = SamplingLaw(*(each[np.argsort(-law.shares)[:_MOST_WAYS]] for each in law))
            law = SamplingLaw.mixed([(0.7, kept), (0.3, _around(heavy, count))])
        # A stratum that seldom hits needs more than its share of the samples.
        rates = (np.bincount(strata, minlength=count) + 1) / (pool.counts + 1)
        for _ in range(3):
            law = law.fitted_to(strata, values, logs - 0.5 * np.log(rates[strata]))
        hits = 1 / (shares @ shares)
        is_settled = hits > _ENOUGH_HITS and shares.max() < _HEAVY
        if (is_settled and attempt + 1 >= _LEAST_ROUNDS) or enough.left <= 0:
            break
    law = _defended(law, first, sampling)
    if special.logsumexp(logs) > math.log(_NEARLY_COMMON):
        law = SamplingLaw.mixed([(1 - _PLAIN_SHARE, law), (_PLAIN_SHARE, sampling.plain())])
    probability = math.exp(special.logsumexp(logs))
    law, unmet_weight = with_coincidences(sampling, law, probability, seed, MOST_SAMPLES)
    return Fitted(law, pool.counts.sum() / hits, unmet_weight)


def _defended(law: SamplingLaw, ways: SamplingLaw, sampling: Sampling) -> SamplingLaw:
    """A component that looks slight may only be fitted badly, so all keep a share.

    A sensor that fails in one direction mostly does in the other too, so all signs are drawn.
    Delays and Laplace errors add up as the squares of their Gaussians do. So two that hit together
    lie anywhere on an arc, whose ends the swept law reaches. The last stratum has no anchor, so
    that its hits weigh most, and the broad law goes there more often than to the others.
    """
    shares = (law.shares / law.shares.max()) ** 0.75
    fitted = law._replace(shares=shares + 0.1 * shares.mean())
    anywhere = np.full(law.strata.shape, (1 - _UNANCHORED) / law.strata.shape[1])
    anywhere[:, -1] += _UNANCHORED
    broad = fitted._replace(strata=anywhere, scale=_BROADER * law.scale, tilt=0.92 * law.tilt)
    mirrored = fitted._replace(mirror=0.5 * ~sampling.is_one_sided * (law.tilt > 0))
    swept = fitted._replace(centre=_SWEPT_CENTRE * law.centre, scale=law.scale.clip(_SWEPT_SCALE))
    laws = fitted, broad, swept, mirrored, ways, sampling.bold()
    return SamplingLaw.mixed(list(zip(_SHARES, laws, strict=True)))


def _around(ways: list[DesignPoint], strata: int) -> SamplingLaw:
    """One component for each distinct way: by turns from each stratum, and the likeliest first."""
    own, centres, _ = map(
        np.array, zip(*sorted(ways, key=lambda way: way.values @ way.values), strict=True)
    )
    kept: list[int] = []
    for row in in_turns(np.arange(len(own)), own).tolist():
        if not any(
            own[k] == own[row] and np.allclose(centres[k], centres[row], 0, 0.9) for k in kept
        ):
            kept += [row] * (len(kept) < _MOST_WAYS)
    centre = centres[kept]
    chances = np.array([spread_over(each) for each in np.eye(strata)[own[kept]]])
    tilt = np.where(abs(centre) > PLAINLY_TILTED, NEARLY_ALWAYS, 0.0)
    return SamplingLaw(
        np.ones(len(kept)), chances, tilt, centre, np.full(centre.shape, _WAY_SCALE), 0 * tilt
    )
