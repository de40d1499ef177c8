"""Mitigated traffic, in which a manoeuvre could affect hundreds of pairs, and seldom does.

The riskiest pairs are estimated in closed loop. The others are estimated in open loop, and a few
plain closed-loop samples of each show what manoeuvres add to that and take from it. Those counts
are pooled, so that together they resolve the sum although no pair's own would.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.analysis.estimation.candidates import FEW_AIRCRAFT, Candidates
from atmrisk.analysis.estimation.doubt import judged, with_unseen
from atmrisk.analysis.estimation.pairs import estimate_pairs, sized_up
from atmrisk.analysis.estimation.polls import estimate_or_poll
from atmrisk.analysis.estimation.sums import PairEstimates
from atmrisk.analysis.evidence.near_route import poisson_interval
from atmrisk.analysis.execution.study import Share, Study
from atmrisk.engine import Result, Status
from atmrisk.engine.result import MOST_IF_NONE
from atmrisk.engine.running.parallel import child_seed
from atmrisk.simulation.closed_loop.group import Group
from atmrisk.simulation.closed_loop.proposal import Proposal

# So many mitigated pairs of a zone, each with this share of its sum, get the closed loop.
_MOST_IN_FULL = 12
_MAJOR = 0.05

_LEAST_SAMPLES = 16
_MOST_SAMPLES = 1024
_AIRCRAFT_MINUTES = 15.0
_STREAM = 2**23


def estimate_all_pairs(candidates: Candidates, study: Study) -> list[PairEstimates]:
    """As `estimate_pairs`, which keeps every zone whose sum is too small for plain samples."""
    if len(candidates.fleet) <= FEW_AIRCRAFT or candidates.flows or not study.is_auto:
        return estimate_pairs(candidates, study)
    if not candidates.mitigated:
        return estimate_or_poll(candidates, study)
    minors = [_minor_pairs(candidates, zone, study) for zone in range(len(candidates.zones))]
    keys = [(zone, pair) for zone, own in enumerate(minors) for pair in own]
    majors = candidates.in_open_loop(keys)
    majors = majors if study.time_limit else _on_a_budget(majors)
    estimates = estimate_pairs(majors, study.with_share(0.5 if keys else 1))
    for zone, own in enumerate(minors):
        if own:
            share = study.with_share(0.8 * len(own) / sum(map(len, minors[zone:])))
            estimates[zone] = _corrected(candidates, zone, own, estimates[zone], share)
    return estimates


def _on_a_budget(candidates: Candidates) -> Candidates:
    """The pairs of a zone share it. A time limit takes its place."""
    minutes = np.zeros(len(candidates.zones))
    for (zone, _), own in candidates.mitigated.items():
        minutes[zone] += (2 + len(own.company.partners)) * np.ptp(own.company.span)
    efforts = (_AIRCRAFT_MINUTES / minutes.clip(min=_AIRCRAFT_MINUTES)).tolist()
    mitigated = {
        key: own._replace(effort=efforts[key[0]]) for key, own in candidates.mitigated.items()
    }
    return replace(candidates, mitigated=mitigated)


def _minor_pairs(candidates: Candidates, zone: int, study: Study) -> list[int]:
    own = [pair for each, pair in candidates.mitigated if each == zone]
    if len(own) <= _MOST_IN_FULL:
        return []
    rough = sized_up(candidates.in_open_loop(candidates.mitigated), zone, study.with_share(0.2))
    total = math.fsum(rough.values())
    if _samples_for(total, 0.0, study.precision) > _MOST_SAMPLES:
        return []
    own.sort(key=lambda pair: -rough.get(pair, 0.0))
    majors = sum(rough.get(pair, 0.0) > _MAJOR * total for pair in own[:_MOST_IN_FULL])
    return own[majors:]


def _samples_for(total: float, changes: float, precision: float) -> float:
    """For each pair, so that the pooled counts take up at most a half of the variance."""
    allowed = 0.7 * precision * total
    return (
        max(MOST_IF_NONE / 2 / allowed, changes / allowed**2, _LEAST_SAMPLES) if total else math.inf
    )


def _corrected(
    candidates: Candidates, zone: int, minors: list[int], estimates: PairEstimates, study: Study
) -> PairEstimates:
    total = estimates.add_up(range(len(estimates.bounds)), study.precision).probability
    counts = np.zeros((len(minors), 3))
    stage = f"Flying {candidates.zones[zone].name}"
    for attempt in range(3):
        caused, prevented = (counts[:, :2] / counts[:, 2:].clip(min=1)).sum(axis=0)
        left = max(total + caused - prevented, 0.0)
        wanted = min(_samples_for(left, caused + prevented, study.precision), _MOST_SAMPLES)
        if (missing := math.ceil(wanted - counts[:, 2].max())) > 0:
            jobs = [(attempt, zone, pair, missing) for pair in minors]
            counts += study.run(stage, _count_changes, candidates, jobs)
    corrected = Corrected(candidates.bounds(zone), estimates.screened_out, before=estimates)
    for pair, row in zip(minors, counts, strict=True):
        company = candidates.mitigated[zone, pair].company
        corrected.counts[pair] = row
        corrected.unflown[pair] = company.left_out if row[2] else company.bound
    known = {*estimates.results, *(pair for pair in minors if corrected.counts[pair][0])}
    corrected.results = {
        pair: corrected.with_changes(estimates[pair], [pair], study.precision)
        for pair in sorted(known)
    }
    return corrected


def _count_changes(
    candidates: Candidates, study: Study, job: tuple[int, int, int, int], share: Share
) -> Array:
    """The entries that manoeuvres cause, those that they prevent, and the samples."""
    attempt, zone, pair, count = job
    if study.deadline.left <= 0:
        return np.zeros(3)
    proposal = Proposal(Group([candidates.encounter(zone, pair)]), study.seed, study.deadline)
    return np.array(
        [*proposal.changes(child_seed(study.seed, _STREAM, attempt, zone, pair), count), count],
        float,
    )


@dataclass(kw_only=True)
class Corrected(PairEstimates):
    before: PairEstimates
    counts: dict[int, Array] = field(default_factory=dict)
    """By pair, as `_count_changes` gives them."""
    unflown: dict[int, float] = field(default_factory=dict)
    """A bound on the changes that those samples could not have shown."""

    def __getitem__(self, pair: int) -> Result:
        if pair in self.results or pair not in self.counts:
            return self.results.get(pair) or self.before[pair]
        upper = (
            self.before[pair].upper
            + MOST_IF_NONE / max(self.counts[pair][2], 1)
            + self.unflown[pair]
        )
        return Result.bounded(min(upper, self.bounds[pair] + self.screened_out), "negligible")

    def unknown(self, pairs: Iterable[int]) -> float:
        own = list(pairs)
        return self.before.unknown(own) + self._pooled(own)[2] + self._unflown(own)

    def add_up(self, pairs: Iterable[int], precision: float) -> Result:
        own = list(pairs)
        return self.with_changes(self.before.add_up(own, precision), own, precision)

    def with_changes(self, result: Result, pairs: list[int], precision: float) -> Result:
        """The counts are nearly Poisson, and independent of the open-loop estimate."""
        if not any(pair in self.counts for pair in pairs):
            return result
        change, below, above, caused = self._pooled(pairs)
        most = min(math.fsum(self.bounds[pairs]) + self.screened_out, len(pairs))
        value = min(max(result.probability + change, caused), most)
        upper = min(value + math.hypot(result.upper - result.probability, above), most)
        if not value:
            return Result.bounded(min(upper + self._unflown(pairs), most), "negligible")
        lower = max(value - math.hypot(result.probability - result.lower, below), 0.0)
        own = result.probability * result.relative_error if result.probability else 0.0
        error = math.hypot(own, (below + above) / (2 * 1.96)) / value
        is_sound = result.trusted or not result.probability
        marks = {**result.marks, "induced": (caused / value, above / (1.96 * value))}
        changed = replace(result, probability=value, lower=lower, upper=upper, relative_error=error)
        changed = replace(
            changed, marks=marks, trusted=is_sound, effective_hits=max(error, 1e-3) ** -2
        )
        changed = replace(changed, status=Status.UNCONVERGED if not is_sound else Status.CONVERGED)
        return with_unseen(judged(changed, precision), self._unflown(pairs), precision, most)

    def _unflown(self, pairs: list[int]) -> float:
        return math.fsum(self.unflown.get(pair, 0.0) for pair in pairs)

    def _pooled(self, pairs: list[int]) -> tuple[float, float, float, float]:
        """The change, the reach of its interval below and above, and the part that is caused."""
        rows = [own for pair in pairs if (own := self.counts.get(pair)) is not None and own[2]]
        if not rows:
            return 0.0, 0.0, 0.0, 0.0
        counts = np.array(rows)
        fewest = min(row[2] for row in rows)
        caused, prevented = means = (counts[:, :2] / counts[:, 2:]).sum(axis=0)
        low, high = (abs(end / fewest - means) for end in poisson_interval(means * fewest))
        return caused - prevented, math.hypot(low[0], high[1]), math.hypot(high[0], low[1]), caused
