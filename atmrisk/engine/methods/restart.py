"""RESTART (Villén-Altamirano 1991; Lezaud, Krystul and Blom 2003, section 4.2).

A path splits each time that it crosses a threshold upwards, and the retrials born there end when
they fall back under it. A trial's weight is set by the thresholds that it is above. So a run can
go on for ever, which gives probabilities in the steady state as well as before a horizon.
"""

import math
from dataclasses import dataclass

import numpy as np

from atmrisk.engine.methods.branching import MOST_GROWTH, Branching
from atmrisk.engine.particles.levels import ladder
from atmrisk.engine.particles.method import Run, UnsuitedError
from atmrisk.engine.particles.mover import Mover
from atmrisk.engine.particles.population import Indices, Population, round_at_random
from atmrisk.engine.sampler import Stage


@dataclass(frozen=True)
class Restart(Branching):
    """RESTART: splitting whose retrials end when they fall back under the level of their birth.

    Args:
        particles: The count of particles at the start of a run.
        levels: The thresholds, as increasing values of the importance, or else of the score. By
            default a pilot run chooses them.
        kept: The share of the particles that the pilot aims to keep at each level.
        selection: It has no effect, because the particles are not selected together.
        retrials: The mean count of paths that go on from each upward crossing, as for `Branching`.
        steady_after: A time of the process. If it is given, the estimate is the share of the time
            after it that is spent in the rare set.
    """

    steady_after: float | None = None

    def run(self, mover: Mover) -> Run:
        thresholds = np.array(ladder(() if self.levels is None else self.levels)[:-1])
        log_trials = np.append(0.0, np.cumsum(np.log(self.factors[: len(thresholds)])))
        log_shares = self._log_time_shares(mover)
        trials = mover.start(self.particles)
        region = birth = np.zeros(len(trials), dtype=np.intp)
        hits = [trials[region[:0]]]
        visits = np.zeros(len(log_trials))
        for step in range(len(mover.times)):
            if step:
                trials = mover.step(trials)
            if log_shares[step] > -math.inf:
                hit = trials.guide == np.inf
                hits.append(trials[hit].weighed(log_shares[step] - log_trials[region[hit]]))
            now = np.searchsorted(thresholds, trials.guide, side="right")
            going = (now >= birth) & (trials.guide > -np.inf)
            if self.steady_after is None:
                going &= trials.guide < np.inf
            parents, birth = self._retrials(mover, going, region, now, birth)
            trials = trials[parents]
            region = now[parents]
            if len(trials) > MOST_GROWTH * self.particles:
                kept = np.flatnonzero(mover.rng.random(len(trials)) < 0.5)
                trials = trials[kept].weighed(math.log(2))
                region = region[kept]
                birth = birth[kept]
            visits += np.bincount(region, minlength=len(visits))
            if not len(trials):
                break
        stages = zip(thresholds, visits[1:] / max(visits.sum(), 1), visits[1:], strict=True)
        return Run(
            Population.join(hits),
            [Stage(threshold, share, int(count)) for threshold, share, count in stages],
        )

    def _retrials(
        self, mover: Mover, going: np.ndarray, before: Indices, now: Indices, birth: Indices
    ) -> tuple[Indices, Indices]:
        """Returns the parent of each trial that goes on, and the threshold at which it was born."""
        parents = np.flatnonzero(going)
        birth = birth[parents]
        rising = parents[now[parents] > before[parents]]
        for threshold in range(
            before[rising].min(initial=len(self.factors)), now[rising].max(initial=0)
        ):
            crossing = parents[(before[parents] <= threshold) & (now[parents] > threshold)]
            extra = round_at_random(np.full(len(crossing), self.factors[threshold] - 1), mover.rng)
            if len(parents) + extra.sum() > 1000 * MOST_GROWTH * self.particles:
                raise UnsuitedError("one step crosses too many thresholds; use shorter steps")
            parents = np.append(parents, np.repeat(crossing, extra))
            birth = np.append(birth, np.full(extra.sum(), threshold + 1))
        return parents, birth

    def _log_time_shares(self, mover: Mover) -> np.ndarray:
        """Returns the log of what a hit counts for at each step."""
        if self.steady_after is None:
            return np.zeros(len(mover.times))
        lapse = np.diff(mover.times.clip(min=self.steady_after), prepend=self.steady_after)
        if not lapse.any():
            raise UnsuitedError("steady_after must be before the horizon")
        return np.log(lapse / lapse.sum(), where=lapse > 0, out=np.full(len(lapse), -np.inf))
