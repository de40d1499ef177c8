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
"""A path may have at most this many inputs, which are its noise values over all steps."""
_KEPT = 0.15
"""Each next level keeps this share of the paths. More would give safer fits, but more rungs."""
_MOST_RUNGS = 80
"""A climb gives up after this many levels."""
_LEAST_ABOVE = 30
"""A round stalls if fewer paths than this rise above the present level."""
_MOST_STALLS = 4
"""A climb gives up after this many stalls in a row, each of which doubles the next round."""

_ENOUGH_HITS = 150
"""The weights have settled only once the pilot has this many effective hits."""
_HEAVY = 0.03
"""The weights have not settled while one hit has this share of their sum."""
_MOST_ROUNDS = 12
"""The weights get this many rounds in which to settle."""
_REFITTED_RUNGS = 3
"""This many of the highest rungs are fitted again, so the pilot keeps the paths above them."""
_GROWTH = 1.4
"""The first few rounds after the climb each grow by this factor."""

_EXPLORED = 4000
"""This many widened paths look for hits that the climb has missed."""
_WIDENED_RARITY = 1.9
"""The inputs are widened until the event is about this many deviations out."""
_CHAINS = 120
"""At most this many of the widened hits are shaken."""
_SHAKES = 64
"""Each widened hit is shaken this many times."""

_DEFENDING_RUNGS = 4
"""This many rungs under the top one stay in the proposal."""
_PATIENCE = 3
"""A pilot is judged to be lost by this many of its latest fits."""
_CELLS = 4_000_000
"""A batch holds at most this many inputs in all, which limits its memory."""


class Tuned(NamedTuple):
    """A sampler, with what its pilot has found."""

    sampler: Sampler
    probability: float
    variance: float
    """The mean square weight of one of the pilot's paths, over the square of the probability."""
    is_settled: bool


@dataclass(frozen=True)
class AdaptiveImportance:
    """Importance sampling from a mixture of Gaussians, which a pilot fits to a path's noise.

    A path may have at most 1,000 noise values over all its steps. The noise may have any built-in
    law except `CompoundPoisson`.

    Args:
        pilot: The fewest paths in a round of the pilot, from 100 up. Many inputs, or many ways into
            the event, get more.
        defence: The share of the paths that guard against a missed way into the event. They come
            from the lower levels, from a wider search and from the true law.

    Examples:
        >>> from atmrisk import engine
        >>> total = engine.Chain(lambda noise: noise.sum(axis=1), noise=engine.Gaussian(4))
        >>> problem = engine.Problem(total, lambda x, t: x, level=8.2)
        >>> method = engine.AdaptiveImportance(pilot=400)
        >>> print(f"{engine.estimate(problem, method, precision=0.05, seed=1).probability:.0e}")
        2e-05
    """

    pilot: int = 2000
    defence: float = 0.4

    def sampler(self, problem: Problem, seed: int, deadline: Deadline) -> Sampler:
        return self.tuned(problem, seed, deadline).sampler

    def tuned(self, problem: Problem, seed: int, deadline: Deadline) -> Tuned:
        """Runs the pilot, and returns the sampler together with what the pilot has found."""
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
        variance = math.inf
        if len(logs):
            variance = pilot.drawn * float((special.softmax(logs) ** 2).sum())
        settings = {"method": "adaptive", "levels": pilot.levels, "pilot_paths": pilot.drawn}
        # A run must be long enough to meet the heavy weights that its pilot has met.
        least = max(512, pilot.drawn // 4)
        sampler = Sampler(draw, paths.batch, least, most=5_000_000, settings=settings)
        return Tuned(sampler, float(np.exp(logs).sum()), variance, is_settled)


def why_unsuited(problem: Problem) -> str:
    """Says why the method cannot take a problem, or returns an empty text."""
    process = problem.process
    if from_normals(process.noise) is None:
        return "adaptive importance sampling needs independent columns of a built-in noise"
    inputs = len(process.times) * process.noise.size
    if inputs > MOST_INPUTS:
        return f"adaptive importance sampling takes {MOST_INPUTS:,} inputs at most, not {inputs:,}"
    return ""


class _Paths:
    """Whole paths, as a function of standard Gaussians."""

    def __init__(self, problem: Problem, deadline: Deadline) -> None:
        transform = from_normals(problem.process.noise)
        reason = why_unsuited(problem)
        if reason or transform is None:
            raise UnsuitedError(f"{reason}; use splitting or shaking")
        self._shape = len(problem.process.times), problem.process.noise.size
        self._mover = Mover(problem, np.random.default_rng(0), deadline)
        self._transform = transform
        self.inputs = math.prod(self._shape)
        self.batch = min(8192, _CELLS // self.inputs)

    def run(self, normals: Array) -> tuple[Draws, Array]:
        """Returns each path's sample and its height: the highest guide, or infinity at a hit."""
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
    """The log of the sum over all rounds of the count times the density, over the true density."""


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
        """Returns the present proposal: the mixture of the top rung, and its defence."""
        if not self._rungs:
            return Blend([(1.0, self._true)])
        *lower, top = self._rungs[-1 - _DEFENDING_RUNGS :]
        share = self._method.defence / (len(lower) + 0.5 + 2 * len(self._explored))
        defence = [(share, rung) for rung in lower] + [(2 * share, each) for each in self._explored]
        return Blend([(1 - self._method.defence, top), *defence, (0.5 * share, self._true)])

    def above(self, level: float) -> tuple[Array, Array]:
        """Returns the paths above a level, and log weights that add up to about its chance."""
        normals, _, payoffs, logs = (each[self._seen.heights >= level] for each in self._seen)
        return normals, (payoffs if level == math.inf else 0) - logs

    def climb(self) -> None:
        """Adds rungs until the event is reached, or the climb gives up."""
        level = -math.inf
        stalls = 0
        while (
            level < math.inf
            and len(self.levels) < _MOST_RUNGS
            and stalls < _MOST_STALLS
            and not self._is_lost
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
        """Looks for other ways into the event with all inputs widened, and fits a mixture to them.

        The hits are shaken under the true law, until each is typical of its way in.
        """
        if math.inf not in self.levels:
            return
        rarity = -special.ndtri_exp(min(special.logsumexp(self.above(math.inf)[1]), -1.0))
        wide = Round(self._paths.inputs, max(rarity / _WIDENED_RARITY, 1.0))
        tried = wide.draw(self._rng, min(_EXPLORED, self._paths.batch))
        hits = tried[self._paths.run(tried)[1] == np.inf][:_CHAINS]
        if not len(hits):
            return
        typical = []
        for step in range(_SHAKES):
            forces = 0.5 ** self._rng.uniform(1, 8, (len(hits), 1))
            shaken = Gaussian().shake(self._rng, hits, forces)
            hits = np.where(self._paths.run(shaken)[1][:, None] == np.inf, shaken, hits)
            # The first half of the shakes is a burn-in, and neighbouring states are much alike.
            if 2 * step > _SHAKES and step % 4 == 0:
                typical.append(hits)
        points = np.concatenate(typical)
        self._explored = [fitted(points, np.zeros(len(points)), self._rng)]

    def refine(self) -> bool:
        """Draws more rounds and fits the top rungs again. Says whether the weights have settled."""
        if math.inf not in self.levels:
            return False
        for attempt in range(_MOST_ROUNDS):
            self._draw(self.law(), int(self._round_size * _GROWTH ** min(attempt, 4)))
            refitted = _REFITTED_RUNGS if attempt else 1
            for rung in range(-min(len(self.levels), refitted), 0):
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
        """Says whether no mixture suits: among many inputs, a few paths carry fit after fit."""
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
        """Draws a round, weighs all kept paths against it too, and returns the new heights."""
        floor = self.levels[-min(len(self.levels), _REFITTED_RUNGS)] if self.levels else -math.inf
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
