"""Sizes the three buffers of one flight, and estimates how likely it is to leave their volume.

As in `size` by splitting, a buffer is a quantile of weighted peaks. Short runs climb to a size that
is exceeded a little more often than the target, and one longer run from there gives the answer.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.engine import Draws, Result, Sampler, Status
from atmrisk.engine.result import MORE_TIME, NO_TIME, NORMAL_95, summarise
from atmrisk.engine.run import collect, samples_needed
from atmrisk.engine.running.clock import Deadline
from atmrisk.engine.running.parallel import child_seed
from atmrisk.engine.tally import Tally
from atmrisk.simulation.containment.layout import OUTCOME, Buffers, Question
from atmrisk.simulation.containment.lone import LoneFlight
from atmrisk.simulation.containment.search import TOLERANCE
from atmrisk.simulation.runtime.records import Table

# These are the samples of a short run and the most of a long one, by whether they are whole paths.
_SHORT = {True: 64, False: 1024}
_MOST = {True: 100_000, False: 2_000_000}
_WITH_A_LIMIT = 8

# A short run climbs by at most the first factor in probability. It aims at the second times the
# target, and the long run starts anywhere under the third.
_CLIMB = 12.0
_AIM = 1.5
_NEAR = 3.0
_MOST_RUNS = 400
_LEAST_HITS = 30
"""A long run has at least so many effective hits."""
_WIDEST = 0.2
"""A buffer's interval may reach above its estimate by this share of it, times the precision."""
_JUMP = 1e-6
"""A jump of the probability, as at the size of a blunder, is placed to within this share."""
_FEW = f"the samples are too few to size it; {MORE_TIME}"


class Goal(NamedTuple):
    """A probability of being outside, for the whole flight or at a random instant of it."""

    target: float
    is_per_time: bool


class Sized(NamedTuple):
    """The buffers for one goal. If they could not be found, `doubt` says why."""

    buffers: Buffers
    doubt: str = ""


class Effort(NamedTuple):
    precision: float
    seed: int
    deadline: Deadline

    def child(self, *place: int) -> "Effort":
        return self._replace(seed=child_seed(self.seed, *place))

    def most(self, has_paths: bool) -> int:
        """Returns the most samples of a run, which are more if a time limit will end it."""
        return _MOST[has_paths] * (1 if self.deadline.left == math.inf else _WITH_A_LIMIT)


class _Peaks:
    """Weighted samples of the size that a path needs, which are complete above some size."""

    def __init__(self, outcomes: Table) -> None:
        self.count = len(outcomes)
        hits = outcomes[outcomes["log_weight"] > -np.inf]
        order = np.argsort(hits["peak"], kind="stable")
        self._sizes = hits["peak"][order]
        self._log_scale = hits["log_weight"].max(initial=-700.0)
        weights = np.exp(hits["log_weight"][order] - self._log_scale)
        self._sums = _from_each_on(weights)
        self._squares = _from_each_on(weights**2)

    @property
    def chances(self) -> Array:
        """Returns the probability of exceeding the least size, and then each sample's."""
        return math.exp(self._log_scale) * self._sums / self.count

    @property
    def errors(self) -> Array:
        """Returns the standard errors of the `chances`."""
        variances = (self._squares - self._sums**2 / self.count).clip(min=0)
        return math.exp(self._log_scale) * np.sqrt(variances) / self.count

    @property
    def effective_hits(self) -> float:
        return self._sums[0] ** 2 / self._squares[0] if len(self._sizes) else 0.0

    def crossing(self, target: float, deviations: float = 0.0) -> tuple[float, float]:
        """Returns the least size whose chance is so many errors under a target, and that error.

        The probability of exceeding the least size must be over the target.
        """
        errors = self.errors
        last = np.flatnonzero(self.chances + deviations * errors > target)[-1]
        beyond = np.searchsorted(self._sizes, self._sizes[last], "right")
        return float(self._sizes[last]), float(errors[beyond])


def _from_each_on(values: Array) -> Array:
    return np.append(np.cumsum(values[::-1])[::-1], 0.0)


class _Search:
    """The search for one of a flight's buffers. It goes on from one target to a lower one."""

    def __init__(self, flight: LoneFlight, axis: int, is_per_time: bool, effort: Effort) -> None:
        self._flight = flight
        self._axis = axis
        self._is_per_time = is_per_time
        self._effort = effort
        self._has_paths = axis < 2 and not is_per_time
        self._runs = 0
        self._low = 0.0
        """This size is exceeded more often than the last target."""
        self._rarity = 1.0

    def _draw(self, size: float, count: int) -> Table:
        self._runs += 1
        limits = [size if axis == self._axis else math.inf for axis in range(3)]
        question = self._flight.question(Buffers(*limits), self._is_per_time, self._rarity)
        return self._flight.draw(question, child_seed(self._effort.seed, self._runs), count)

    def size_for(self, target: float) -> tuple[float, str]:
        """Returns the upper end of the 95% interval of the buffer, and any doubt about it."""
        size = self._low
        high = math.inf
        for _ in range(_MOST_RUNS):
            if self._effort.deadline.left <= 0:
                return math.nan, NO_TIME
            outcomes = self._draw(size, _SHORT[self._has_paths])
            peaks = _Peaks(outcomes)
            if peaks.chances[0] < _NEAR * target:
                peaks = self._longer(size, outcomes, target)
            chance = peaks.chances[0]
            if chance + NORMAL_95 * peaks.errors[0] <= target:
                high = size
                if self._low >= size:
                    # An earlier run was wrong about this size, or it is 0.
                    self._low = 0.5 * size
                if high - self._low <= 2 * _JUMP * high:
                    return high, ""
                size = 0.5 * (self._low + high)
            elif chance < _NEAR * target and peaks.count > len(outcomes):
                doubt = "" if self._is_precise(peaks, target) else _FEW
                return peaks.crossing(target, NORMAL_95)[0], doubt
            else:
                self._low = size
                self._rarity = min(max(chance / _CLIMB, _AIM * target), 1.0)
                # A hair above a jump, the samples show what lies beyond it.
                size = peaks.crossing(self._rarity)[0] * (1 + _JUMP)
                if size >= high:
                    size = 0.5 * (self._low + high)
                if size >= (1 - _JUMP) * high:
                    return high, ""
        return math.nan, _FEW

    def _is_precise(self, peaks: _Peaks, target: float) -> bool:
        error = peaks.crossing(target, NORMAL_95)[1]
        return peaks.effective_hits >= _LEAST_HITS and error <= self._effort.precision * target

    def _longer(self, size: float, outcomes: Table, target: float) -> _Peaks:
        """Adds samples until the target's size is known, or is surely not just above this one."""
        most = self._effort.most(self._has_paths)
        while True:
            outcomes = np.concatenate([outcomes, self._draw(size, len(outcomes))], dtype=OUTCOME)
            peaks = _Peaks(outcomes)
            chance = peaks.chances[0]
            if peaks.count >= most or self._effort.deadline.left <= 0 or chance >= _NEAR * target:
                return peaks
            if chance + NORMAL_95 * peaks.errors[0] <= target:
                if not chance or peaks.effective_hits >= _LEAST_HITS:
                    return peaks
            elif self._is_precise(peaks, target) and self._is_narrow(peaks, size, target):
                return peaks

    def _is_narrow(self, peaks: _Peaks, size: float, target: float) -> bool:
        estimate = peaks.crossing(target)[0] if peaks.chances[0] > target else size
        widest = estimate * (1 + _WIDEST * self._effort.precision * (1 if self._has_paths else 0.4))
        # Where the curve is flat, as just under the chance of a blunder, no run would narrow it.
        is_long = peaks.count >= _MOST[self._has_paths] / 20
        return is_long or peaks.crossing(target, NORMAL_95)[0] <= widest


def sized(flight: LoneFlight, goals: Sequence[Goal], effort: Effort) -> list[Sized]:
    """Returns the buffers for each goal. Those that have any error share its target equally."""
    axes = np.flatnonzero(flight.erring).tolist()
    sizes = np.zeros((len(goals), 3))
    doubts = [""] * len(goals)
    for is_per_time in (False, True):
        rows = [row for row, goal in enumerate(goals) if goal.is_per_time == is_per_time]
        for axis in axes:
            search = _Search(flight, axis, is_per_time, effort.child(is_per_time, axis))
            largest = 0.0
            for row in sorted(rows, key=lambda row: -goals[row].target):
                size, doubt = search.size_for(goals[row].target / len(axes))
                # A lower target never gets a smaller buffer, so that the volumes are nested.
                largest = sizes[row, axis] = np.maximum(largest, size * (1 + TOLERANCE))
                doubts[row] = doubts[row] or doubt
    return [Sized(Buffers(*row), doubt) for row, doubt in zip(sizes.tolist(), doubts, strict=True)]


def chance_outside(flight: LoneFlight, goal: Goal, found: Sized, effort: Effort) -> Result:
    """Estimates with fresh samples how likely the flight is to be outside the whole volume."""
    if not any(flight.erring):
        return Result.exact(0.0)
    if math.isnan(sum(found.buffers)):
        return Result.unfinished(1.0, found.doubt)
    result = _estimate(
        flight, flight.question(found.buffers, goal.is_per_time, goal.target), effort
    )
    if result.status is Status.BOUNDED:
        message = "no sample left the volume, so its probability is at most what it was sized for"
        result = Result.bounded(goal.target, message, result.samples)
    doubt = found.doubt
    if result.lower > _AIM * goal.target:
        doubt = "fresh samples leave the volume more often than it was sized for"
    if doubt:
        return replace(result, status=Status.UNCONVERGED, message=doubt, trusted=False)
    return result


def _estimate(flight: LoneFlight, question: Question, effort: Effort) -> Result:
    def draw(seed: int, count: int) -> Draws:
        return Draws(flight.draw(question, seed, count)["log_weight"])

    has_paths = not question.is_per_time
    short = _SHORT[has_paths]
    sampler = Sampler(draw, batch=16 * short, least=4 * short, most=effort.most(has_paths))

    def wanted(tally: Tally) -> float:
        if tally.count >= _MOST[has_paths] / 20 and not tally.hits:
            return tally.count
        return min(samples_needed(tally, sampler, effort.precision), sampler.most)

    tally = collect(sampler, wanted, effort.deadline, effort.seed, 1)
    return summarise(tally, sampler, effort.precision, 1.0, MORE_TIME)
