"""Adaptive importance sampling over all the noise of a path.

A pilot climbs a ladder of levels, as the cross-entropy method does (Rubinstein and Kroese 2004),
and fits a mixture to the paths above each. It weighs every path against all the laws that it has
drawn from (Cornuet et al. 2012), so that a way in that was seen once is not forgotten. The lower
rungs and the true law stay in the proposal as its defence: a way in that the top has missed is
still drawn, with a bounded weight. A climb follows the score, and misses a way that shows only near
its end. So hits are also sought with all inputs widened, and what that finds joins the defence.
The pilot's paths are dropped, so that there is no bias.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from atmrisk.engine.mixture import MOST_DIRECTIONS, Blend, GaussianMixture, Round, fitted
from atmrisk.engine.noise import Array, Gaussian
from atmrisk.engine.normals import from_normals
from atmrisk.engine.particles.method import UnsuitedError
from atmrisk.engine.particles.mover import Mover
from atmrisk.engine.problem import Problem
from atmrisk.engine.replay import draws_of
from atmrisk.engine.running.clock import Deadline
from atmrisk.engine.sampler import Draws, Sampler

MOST_INPUTS = 1000
_KEPT = 0.15
_MOST_RUNGS = 80
_LEAST_ABOVE = 30

# The pilot ends with so many effective hits, of which none has this share of the weight.
_ENOUGH_HITS = 150
_HEAVY = 0.03
_MOST_ROUNDS = 12
_GROWTH = 1.4


# The inputs are widened until the event is about so many deviations out.
_EXPLORED = 4000
_WIDENED_RARITY = 1.9
_CHAINS = 120
_SHAKES = 64

_DEFENDING_RUNGS = 4
_PATIENCE = 3
_CELLS = 4_000_000


class Tuned(NamedTuple):
    sampler: Sampler
    probability: float
    variance: float
    """Of one of the pilot's paths, over the square of the probability."""
    is_settled: bool


@dataclass(frozen=True)
class AdaptiveImportance:
    pilot: int = 2000
    """The fewest paths in a round of the pilot. Many inputs, or many ways in, get more."""
    defence: float = 0.4
    """The share of the paths that come from the lower rungs and from the true law."""

    def sampler(self, problem: Problem, seed: int, deadline: Deadline) -> Sampler:
        return self.tuned(problem, seed, deadline).sampler

    def tuned(self, problem: Problem, seed: int, deadline: Deadline) -> Tuned:
        if not (self.pilot >= 100 and 0 < self.defence < 1):
            raise UnsuitedError("pilot must be 100 or more, and defence between 0 and 1")
        paths = _Paths(problem, deadline)
        pilot = _Pilot(self, paths, np.random.default_rng(seed))
        pilot.climb()
        pilot.explore()
        is_settled = pilot.refine()
        law = pilot.law()

        def draw(seed: int, count: int) -> Draws:
            normals = law.draw(np.random.default_rng(seed), count)
            draws = paths.run(normals)[0]
            hit = draws.log_weights > -np.inf
            draws.log_weights[hit] -= law.log_ratio(normals[hit])
            return draws

        logs = pilot.above(math.inf)[1]
        variance = (
            pilot.drawn * float((special.softmax(logs) ** 2).sum()) if len(logs) else math.inf
        )
        settings = {"method": "adaptive", "levels": pilot.levels, "pilot_paths": pilot.drawn}
        # A run must be long enough to meet the heavy weights that its pilot has met.
        least = max(512, pilot.drawn // 4)
        sampler = Sampler(draw, paths.batch, least, most=5_000_000, settings=settings)
        return Tuned(sampler, float(np.exp(logs).sum()), variance, is_settled)


def why_unsuited(problem: Problem) -> str:
    process = problem.process
    if from_normals(process.noise) is None:
        return "adaptive importance sampling needs independent columns of a built-in noise"
    if (inputs := len(process.times) * process.noise.size) > MOST_INPUTS:
        return f"adaptive importance sampling takes {MOST_INPUTS:,} inputs at most, not {inputs:,}"
    return ""


class _Paths:
    """Whole paths, as a function of standard Gaussians."""

    def __init__(self, problem: Problem, deadline: Deadline) -> None:
        transform = from_normals(problem.process.noise)
        if (reason := why_unsuited(problem)) or transform is None:
            raise UnsuitedError(f"{reason}; use splitting or shaking")
        self._shape = len(problem.process.times), problem.process.noise.size
        self._mover = Mover(problem, np.random.default_rng(0), deadline)
        self._transform = transform
        self.inputs = math.prod(self._shape)
        self.batch = min(8192, _CELLS // self.inputs)

    def run(self, normals: Array) -> tuple[Draws, Array]:
        """Also the height of each: its highest guide, which is infinite for a hit."""
        problem = self._mover.problem
        ends, heights = self._mover.replay(self._transform(normals.reshape(-1, *self._shape)))
        heights = ends.guide if problem.at_end else heights
        if problem.width < math.inf and problem.importance is None:
            mirrored = np.minimum(heights, 2 * problem.level + problem.width - heights)
            heights = np.where(heights < np.inf, mirrored, np.inf)
        return draws_of(problem, ends), heights


class _Seen(NamedTuple):
    """The paths of a pilot that may still be above a level."""

    normals: Array
    heights: Array
    payoffs: Array
    log_ratios: Array
    """The sum over all rounds of the count times the density, over the true density."""


class _Pilot:
    def __init__(self, method: AdaptiveImportance, paths: _Paths, rng: np.random.Generator) -> None:
        self._method = method
        self._paths = paths
        self._rng = rng
        self._true = Round(paths.inputs)
        self._rungs: list[GaussianMixture] = []
        self._explored: list[GaussianMixture] = []
        self._rounds: list[tuple[int, Blend]] = []
        self._seen = _Seen(np.empty((0, paths.inputs)), *np.empty((3, 0)))
        self._effective: list[float] = []
        self.levels: list[float] = []

    @property
    def drawn(self) -> int:
        return sum(count for count, _ in self._rounds)

    def law(self) -> Blend:
        if not self._rungs:
            return Blend([(1.0, self._true)])
        *lower, top = self._rungs[-1 - _DEFENDING_RUNGS :]
        share = self._method.defence / (len(lower) + 0.5 + 2 * len(self._explored))
        defence = [(share, rung) for rung in lower] + [(2 * share, each) for each in self._explored]
        return Blend([(1 - self._method.defence, top), *defence, (0.5 * share, self._true)])

    def above(self, level: float) -> tuple[Array, Array]:
        """The paths, and log weights that add up to about the chance of the level."""
        normals, _, payoffs, logs = (each[self._seen.heights >= level] for each in self._seen)
        return normals, (payoffs if level == math.inf else 0) - logs

    def climb(self) -> None:
        level = -math.inf
        stalls = 0
        while (
            level < math.inf and len(self.levels) < _MOST_RUNGS and stalls < 4 and not self._is_lost
        ):
            law = self.law()
            if stalls:
                # A score with a plateau shows no way up, so look farther out in every direction.
                variance = 1 + 3**stalls / math.sqrt(self._paths.inputs)
                law = Blend([*law.parts, (2.0, Round(self._paths.inputs, variance**0.5))])
            heights = self._draw(law, self._round_size * 2**stalls)
            higher = np.sort(heights[heights > level])
            if len(higher) < _LEAST_ABOVE and not (stalls and len(higher) > 2):
                stalls += 1
                continue
            count = min(int(_KEPT * (heights >= level).sum()) + 1, len(higher))
            level = float(higher[-max(count, min(_LEAST_ABOVE, len(higher)))])
            stalls = 0
            self.levels = [*self.levels, level]
            self._rungs.append(self._fitted(level))

    def explore(self) -> None:
        """Widened hits are shaken under the true law, until each is typical of its own way in."""
        if math.inf not in self.levels:
            return
        rarity = -special.ndtri_exp(min(special.logsumexp(self.above(math.inf)[1]), -1.0))
        wide = Round(self._paths.inputs, max(rarity / _WIDENED_RARITY, 1.0))
        tried = wide.draw(self._rng, min(_EXPLORED, self._paths.batch))
        hits = tried[self._paths.run(tried)[1] == np.inf][:_CHAINS]
        typical = []
        for step in range(_SHAKES if len(hits) else 0):
            forces = 0.5 ** self._rng.uniform(1, 8, (len(hits), 1))
            shaken = Gaussian().shake(self._rng, hits, forces)
            hits = np.where(self._paths.run(shaken)[1][:, None] == np.inf, shaken, hits)
            typical += [hits] * (2 * step > _SHAKES and step % 4 == 0)
        if typical:
            points = np.concatenate(typical)
            self._explored = [fitted(points, np.zeros(len(points)), self._rng)]

    def refine(self) -> bool:
        """Says whether the weights have settled."""
        for attempt in range(_MOST_ROUNDS if math.inf in self.levels else 0):
            self._draw(self.law(), int(self._round_size * _GROWTH ** min(attempt, 4)))
            for rung in range(-min(len(self.levels), 1 + 2 * (attempt > 0)), 0):
                self._rungs[rung] = self._fitted(self.levels[rung])
            shares = special.softmax(self.above(math.inf)[1])
            if shares @ shares < 1 / _ENOUGH_HITS and shares.max() < _HEAVY:
                return True
            if self._is_lost:
                break
        return False

    def _fitted(self, level: float) -> GaussianMixture:
        normals, logs = self.above(level)
        self._effective.append(1 / float((special.softmax(logs) ** 2).sum()))
        return fitted(normals, logs, self._rng)

    @property
    def _is_lost(self) -> bool:
        """Among many inputs, a few paths that carry fit after fit show that no mixture suits."""
        recent = self._effective[-_PATIENCE:]
        inputs = self._paths.inputs
        return (
            inputs > MOST_DIRECTIONS
            and len(recent) == _PATIENCE
            and float(np.median(recent)) < 0.3 * inputs
        )

    @property
    def _round_size(self) -> int:
        components = len(self._rungs[-1].shares) if self._rungs else 0
        return max(self._method.pilot, 30 * self._paths.inputs, 60 * components)

    def _draw(self, law: Blend, count: int) -> Array:
        floor = self.levels[-min(len(self.levels), 3)] if self.levels else -math.inf
        seen = _Seen(*(each[self._seen.heights >= floor] for each in self._seen))
        more = np.logaddexp(seen.log_ratios, math.log(count) + law.log_ratio(seen.normals))
        parts = [seen._replace(log_ratios=more)]
        found = []
        self._rounds.append((count, law))
        for size in np.diff([*range(0, count, self._paths.batch), count]).tolist():
            normals = law.draw(self._rng, size)
            draws, heights = self._paths.run(normals)
            kept = heights >= floor
            logs = [math.log(n) + each.log_ratio(normals[kept]) for n, each in self._rounds]
            ratios = special.logsumexp(logs, axis=0)
            parts.append(_Seen(normals[kept], heights[kept], draws.log_weights[kept], ratios))
            found.append(heights)
        self._seen = _Seen(*map(np.concatenate, zip(*parts, strict=True)))
        return np.concatenate(found)
